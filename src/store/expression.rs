//! Builds DynamoDB expressions, with their attribute names and values.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;

pub const TRUE: AttributeValue = AttributeValue::Bool(true);
pub const FALSE: AttributeValue = AttributeValue::Bool(false);

pub type Item = HashMap<String, AttributeValue>;

/// Expression values by placeholder. Users' text travels only here.
pub type Values<'a> = &'a [(&'a str, AttributeValue)];

pub fn text(value: &str) -> AttributeValue {
    AttributeValue::S(value.to_owned())
}

pub fn number(value: impl ToString) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

/// Maps each `#word` to the attribute `word`. Many of our names are reserved, so all are aliased.
pub fn aliases(expressions: &[&str]) -> Option<HashMap<String, String>> {
    let tails = expressions.iter().flat_map(|expression| expression.split('#').skip(1));
    let words = tails.filter_map(|tail| tail.split(|c: char| !c.is_ascii_alphanumeric()).next());
    Some(words.map(|word| (format!("#{word}"), word.to_owned())).collect())
}

/// DynamoDB refuses an empty map.
pub fn placeholders(values: Values<'_>) -> Option<Item> {
    let owned = values.iter().map(|(name, value)| (format!(":{name}"), value.clone()));
    (!values.is_empty()).then(|| owned.collect())
}

/// An update expression and its values. A path has dots between its names, and a condition finds
/// the value given to `a.b` as `:new_a_b`.
#[derive(Clone, Default)]
pub struct Change(Vec<Assignment>);

#[derive(Clone)]
struct Assignment {
    path: String,
    placeholder: String,
    /// `None` removes the attribute.
    value: Option<AttributeValue>,
}

impl Change {
    pub fn set(self, path: &str, value: AttributeValue) -> Self {
        self.with(path, Some(value))
    }

    pub fn remove(self, path: &str) -> Self {
        self.with(path, None)
    }

    pub fn when(self, holds: bool, more: impl FnOnce(Self) -> Self) -> Self {
        if holds { more(self) } else { self }
    }

    pub fn and(self, more: Self) -> Self {
        more.0.into_iter().fold(self, |all, it| all.with(&it.path, it.value))
    }

    /// Empty when there is nothing to change.
    pub fn expression(&self) -> String {
        let (mut set, mut remove) = (Vec::new(), Vec::new());
        for Assignment { path, placeholder, value } in &self.0 {
            match value {
                Some(_) => set.push(format!("{} = :{placeholder}", aliased(path))),
                None => remove.push(aliased(path)),
            }
        }
        let used = [("SET", set), ("REMOVE", remove)].into_iter().filter(|(_, it)| !it.is_empty());
        let used = used.map(|(keyword, actions)| format!("{keyword} {}", actions.join(", ")));
        used.collect::<Vec<_>>().join(" ")
    }

    /// Makes the change to a copy of the item instead. It must name only top-level attributes.
    pub fn applied_to(&self, mut item: Item) -> Item {
        for Assignment { path, value, .. } in self.0.iter().cloned() {
            match value {
                Some(value) => item.insert(path, value),
                None => item.remove(&path),
            };
        }
        item
    }

    /// Whether it sets or removes this path.
    pub fn touches(&self, path: &str) -> bool {
        self.0.iter().any(|action| action.path == path)
    }

    pub fn value_of(&self, path: &str) -> Option<&AttributeValue> {
        self.0.iter().find(|action| action.path == path)?.value.as_ref()
    }

    pub fn values(&self) -> impl Iterator<Item = (&str, AttributeValue)> {
        self.0.iter().filter_map(|action| Some((&*action.placeholder, action.value.clone()?)))
    }

    /// The last action on a path wins. DynamoDB would refuse two.
    fn with(mut self, path: &str, value: Option<AttributeValue>) -> Self {
        self.0.retain(|action| action.path != path);
        let placeholder = format!("new_{}", path.replace('.', "_"));
        self.0.push(Assignment { path: path.to_owned(), placeholder, value });
        self
    }
}

pub fn aliased(path: &str) -> String {
    format!("#{}", path.replace('.', ".#"))
}

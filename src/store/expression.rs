//! Builds DynamoDB expressions, with their attribute names and values.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;

pub const TRUE: AttributeValue = AttributeValue::Bool(true);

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
pub struct Change {
    set: Vec<String>,
    remove: Vec<String>,
    values: Vec<(String, AttributeValue)>,
}

impl Change {
    pub fn set(mut self, path: &str, value: AttributeValue) -> Self {
        let placeholder = format!("new_{}", path.replace('.', "_"));
        self.set.push(format!("{} = :{placeholder}", aliased(path)));
        self.values.push((placeholder, value));
        self
    }

    pub fn remove(mut self, path: &str) -> Self {
        self.remove.push(aliased(path));
        self
    }

    pub fn when(self, holds: bool, more: impl FnOnce(Self) -> Self) -> Self {
        if holds { more(self) } else { self }
    }

    /// Empty when there is nothing to change.
    pub fn expression(&self) -> String {
        let clauses = [("SET", &self.set), ("REMOVE", &self.remove)].into_iter();
        let used = clauses.filter(|(_, actions)| !actions.is_empty());
        let used = used.map(|(keyword, actions)| format!("{keyword} {}", actions.join(", ")));
        used.collect::<Vec<_>>().join(" ")
    }

    /// What it sets a top-level attribute to.
    pub fn value_of(&self, name: &str) -> Option<&AttributeValue> {
        let placeholder = format!("new_{name}");
        self.values.iter().find(|(it, _)| *it == placeholder).map(|(_, value)| value)
    }

    pub fn values(&self) -> impl Iterator<Item = (&str, AttributeValue)> {
        self.values.iter().map(|(name, value)| (name.as_str(), value.clone()))
    }
}

fn aliased(path: &str) -> String {
    format!("#{}", path.replace('.', ".#"))
}

//! Builds DynamoDB's conditions and updates. Users' text travels only in their values.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::{Map, Value, json};

/// A condition or an update, with the values of its placeholders.
#[derive(Clone, Default)]
pub struct Expression {
    pub text: String,
    pub values: Map<String, Value>,
}

impl Expression {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), values: Map::new() }
    }

    pub fn with(mut self, placeholder: &str, value: impl Serialize) -> Self {
        self.values.insert(format!(":{placeholder}"), json!(value));
        self
    }

    pub fn and(self, other: Self) -> Self {
        if self.text.is_empty() { other } else { self.join(other, "AND") }
    }

    pub fn or(self, other: Self) -> Self {
        let either = self.join(other, "OR");
        Self { text: format!("({})", either.text), ..either }
    }

    fn join(mut self, other: Self, operator: &str) -> Self {
        self.text += &format!(" {operator} {}", other.text);
        self.values.extend(other.values);
        self
    }
}

/// The condition that an attribute has this value. `None` stands for its absence.
pub fn is(name: &str, value: impl Serialize) -> Expression {
    compare(name, name, json!(value))
}

pub fn absent(name: &str) -> Expression {
    Expression::new(format!("attribute_not_exists(#{name})"))
}

pub fn exists(path: &str) -> Expression {
    Expression::new(format!("attribute_exists({})", aliased(path)))
}

fn compare(name: &str, placeholder: &str, value: Value) -> Expression {
    if value.is_null() {
        return absent(name);
    }
    Expression::new(format!("#{name} = :{placeholder}")).with(placeholder, value)
}

/// An update of an item, and its condition.
#[derive(Clone, Default)]
pub struct Change {
    /// Each path, with dots between its names, and its new value. Null removes the attribute.
    pub assignments: Vec<(String, Value)>,
    pub condition: Expression,
}

impl Change {
    /// The last value for a path wins. DynamoDB would refuse two.
    pub fn set(mut self, path: &str, value: impl Serialize) -> Self {
        self.assignments.retain(|(earlier, _)| earlier != path);
        self.assignments.push((path.to_owned(), json!(value)));
        self
    }

    pub fn set_if(self, holds: bool, path: &str, value: impl Serialize) -> Self {
        if holds { self.set(path, value) } else { self }
    }

    pub fn remove(self, path: &str) -> Self {
        self.set(path, Value::Null)
    }

    /// Sets an attribute, only if it is still as it was `read`. It may also have the `new` value
    /// already, so that the SDK's retry of this write succeeds.
    pub fn compare_and_set(self, name: &str, read: impl Serialize, new: impl Serialize) -> Self {
        let is_new = compare(name, &format!("new_{name}"), json!(new));
        self.set(name, new).only_if(is(name, read).or(is_new))
    }

    pub fn only_if(self, condition: Expression) -> Self {
        Self { condition: self.condition.and(condition), ..self }
    }

    /// Adds the assignments of `more`.
    pub fn and(self, more: Self) -> Self {
        more.assignments.into_iter().fold(self, |all, (path, value)| all.set(&path, value))
    }

    pub fn value_of(&self, path: &str) -> Option<&Value> {
        self.assignments.iter().find(|(assigned, _)| assigned == path).map(|(_, value)| value)
    }

    pub fn update(&self) -> Expression {
        let (mut update, mut set, mut remove) = (Expression::default(), Vec::new(), Vec::new());
        for (path, value) in &self.assignments {
            if value.is_null() {
                remove.push(aliased(path));
            } else {
                let placeholder = format!("new_{}", path.replace('.', "_"));
                set.push(format!("{} = :{placeholder}", aliased(path)));
                update = update.with(&placeholder, value);
            }
        }
        let used = [("SET", set), ("REMOVE", remove)]
            .into_iter()
            .filter(|(_, actions)| !actions.is_empty());
        let used = used.map(|(keyword, actions)| format!("{keyword} {}", actions.join(", ")));
        Expression { text: used.collect::<Vec<_>>().join(" "), ..update }
    }
}

pub fn aliased(path: &str) -> String {
    format!("#{}", path.replace('.', ".#"))
}

/// Maps each `#word` to the attribute `word`. Many of our names are reserved words in DynamoDB.
pub fn aliases(text: &str) -> Option<HashMap<String, String>> {
    let tails = text.split('#').skip(1);
    let words = tails.filter_map(|tail| tail.split(|c: char| !c.is_ascii_alphanumeric()).next());
    let aliases: HashMap<_, _> = words.map(|word| (format!("#{word}"), word.to_owned())).collect();
    // DynamoDB refuses an empty map.
    (!aliases.is_empty()).then_some(aliases)
}

//! Reads environment variables, and collects what is wrong with them.

use std::collections::HashMap;
use std::fmt::Display;

/// Variables by name. A blank one is unset, since a template cannot always leave one out.
#[derive(Clone)]
pub struct Env {
    pub variables: HashMap<String, String>,
}

impl Env {
    pub fn of_process() -> Self {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (lossy(name), lossy(value)));
        Self { variables: variables.collect() }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(String::as_str).filter(|value| !value.trim().is_empty())
    }

    /// An error names the variable and never its value, which may be a secret.
    pub fn parse<T, E: Display>(
        &self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, String> {
        self.get(name).map(parser).transpose().map_err(|rule| format!("{name} {rule}"))
    }

    /// Reads several settings, and reports all their problems at once.
    pub fn read<T>(&self, read: impl FnOnce(&mut Reader) -> Option<T>) -> Result<T, String> {
        let mut reader = Reader { env: self, problems: Vec::new() };
        let value = read(&mut reader);
        match value {
            Some(value) if reader.problems.is_empty() => Ok(value),
            _ => Err(reader.problems.join("; ")),
        }
    }
}

pub struct Reader<'a> {
    pub env: &'a Env,
    problems: Vec<String>,
}

impl Reader<'_> {
    pub fn optional<T, E: Display>(
        &mut self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.env.parse(name, parser).unwrap_or_else(|problem| self.refuse(problem))
    }

    pub fn required<T, E: Display>(
        &mut self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        match self.env.get(name) {
            Some(_) => self.optional(name, parser),
            None => self.refuse(format!("{name} is not set")),
        }
    }

    pub fn refuse<T>(&mut self, problem: impl Into<String>) -> Option<T> {
        self.problems.push(problem.into());
        None
    }
}

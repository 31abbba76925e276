//! A regular expression that is compiled on first use, so that a cold start never waits for it.

use std::sync::OnceLock;

use regex_lite::Regex;

/// Compiling takes time, so the rules that run before register's hash use none.
pub struct Pattern {
    source: &'static str,
    compiled: OnceLock<Option<Regex>>,
}

impl Pattern {
    pub const fn new(source: &'static str) -> Self {
        Self { source, compiled: OnceLock::new() }
    }

    /// A source that does not compile matches nothing, which fails its rule's tests.
    pub fn matches(&self, text: &str) -> bool {
        let compiled = self.compiled.get_or_init(|| Regex::new(self.source).ok());
        compiled.as_ref().is_some_and(|regex| regex.is_match(text))
    }
}

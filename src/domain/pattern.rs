//! A regular expression that is compiled at its first use, so that a cold start compiles only those that
//! its request needs.

use std::sync::OnceLock;

use regex::Regex;

/// The `regex` crate is built with Unicode's general categories alone. So a pattern may use `\p{L}`, but
/// not `\w`, `\d`, `\s` or `(?i)`.
pub struct Pattern {
    source: &'static str,
    compiled: OnceLock<Option<Regex>>,
}

impl Pattern {
    pub const fn new(source: &'static str) -> Self {
        Self { source, compiled: OnceLock::new() }
    }

    /// A malformed pattern matches nothing, which its tests notice.
    pub fn matches(&self, text: &str) -> bool {
        self.regex().is_some_and(|regex| regex.is_match(text))
    }

    /// Each part of `text` that matches.
    pub fn find_all<'a>(&'a self, text: &'a str) -> impl Iterator<Item = &'a str> {
        self.regex().into_iter().flat_map(|regex| regex.find_iter(text)).map(|found| found.as_str())
    }

    fn regex(&self) -> Option<&Regex> {
        self.compiled.get_or_init(|| Regex::new(self.source).ok()).as_ref()
    }
}

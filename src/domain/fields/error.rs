//! A validation error, before it is tied to a field.

use std::borrow::Cow;

/// The rule that a value broke. Its words never quote the value.
#[derive(Clone, Debug, PartialEq)]
pub struct ValidationError {
    pub code: &'static str,
    /// The rest of a sentence that starts with the field's label: "El nombre" + "debe ser texto".
    pub rule: Cow<'static, str>,
    /// The value that was probably meant.
    pub suggestion: Option<String>,
}

impl ValidationError {
    pub fn new(code: &'static str, rule: impl Into<Cow<'static, str>>) -> Self {
        let rule = rule.into();
        Self { code, rule, suggestion: None }
    }

    pub fn required() -> Self {
        Self::new("REQUIRED", "no puede faltar")
    }
}

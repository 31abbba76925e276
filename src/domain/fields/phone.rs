//! A phone number.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::ValidationError;
use super::text;
use crate::domain::pattern::Pattern;

static TEN_DIGITS: Pattern = Pattern::new("^[0-9]{10}$");

/// Ten ASCII digits.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Phone(String);

impl Phone {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let phone = text::parse_numeric(raw)?;
        if !TEN_DIGITS.matches(&phone) {
            return Err(ValidationError::new(
                "INVALID_FORMAT",
                "debe tener exactamente 10 dígitos, sin espacios, guiones ni prefijo de país",
            ));
        }
        Ok(Self(phone))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

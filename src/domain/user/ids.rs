//! An account's id. It has the form of a MongoDB ObjectId, so that imported users keep theirs.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::outage::Outage;
use crate::domain::random;

/// 24 lowercase hex digits.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct UserId(String);

impl UserId {
    pub fn generate() -> Result<Self, Outage> {
        random::hex::<12>().map(Self)
    }

    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let id = text::parse(raw)?;
        if id.len() != 24 || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(ValidationError::new(
                "INVALID_FORMAT",
                "debe tener 24 dígitos hexadecimales",
            ));
        }
        Ok(Self(id.to_ascii_lowercase()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

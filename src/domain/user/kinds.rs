//! An account's role, and the provider that it was created with.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;

/// From the lowest to the highest.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Customer,
    Moderator,
    Admin,
}

impl Role {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        text::parse_choice(raw, &[Self::Customer, Self::Admin, Self::Moderator], Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Customer => "customer",
            Self::Admin => "admin",
            Self::Moderator => "moderator",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Provider {
    Local,
    Google,
}

impl Provider {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        text::parse_choice(raw, &[Self::Local, Self::Google], Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Google => "google",
        }
    }
}

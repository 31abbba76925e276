//! The six-digit code, and the keyed hash that is stored in its place.

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::domain::fields::error::ValidationError;
use crate::domain::fields::pattern::Pattern;
use crate::domain::fields::text;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::random;

/// People and mail apps group the digits with spaces or dashes.
static CODE: Pattern = Pattern::new(r"^[0-9](?:[ \p{Pd}]*[0-9]){5}$");

#[derive(Clone, Copy)]
pub enum Purpose {
    Registration,
    Reset,
    Verification,
    EmailChange,
}

impl Purpose {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Registration => "registration",
            Self::Reset => "reset",
            Self::Verification => "verification",
            Self::EmailChange => "email-change",
        }
    }
}

pub struct Code(SecretString);

/// An HMAC of a code. A plain hash of six digits could be reversed by trying them all.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct CodeDigest(String);

impl Code {
    pub fn generate() -> Result<Self, Outage> {
        // From 64 bits, the remainder's bias is under one part in 10^13.
        let number = u64::from_le_bytes(random::bytes()?) % 1_000_000;
        Ok(Self(format!("{number:06}").into()))
    }

    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let digits = match raw.as_u64() {
            Some(number) => format!("{number:06}"),
            None => text::single_spaced(&text::parse_numeric(raw)?),
        };
        if !CODE.matches(&digits) {
            return Err(ValidationError::new("INVALID_FORMAT", "debe tener 6 dígitos"));
        }
        Ok(Self(digits.replace(|c: char| !c.is_ascii_digit(), "").into()))
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }

    /// `subject` is the address, or for a signed-in flow the account's id.
    pub fn digest(&self, secret: &Secret, purpose: Purpose, subject: &str) -> CodeDigest {
        CodeDigest(hex::encode(secret.tag(&self.bound_to(purpose, subject))))
    }

    pub fn matches(
        &self,
        digest: &CodeDigest,
        secret: &Secret,
        purpose: Purpose,
        subject: &str,
    ) -> bool {
        hex::decode(&digest.0)
            .is_ok_and(|tag| secret.verify_tag(&tag, &self.bound_to(purpose, subject)))
    }

    fn bound_to(&self, purpose: Purpose, subject: &str) -> String {
        format!("{} {subject} {}", purpose.as_str(), self.expose())
    }
}

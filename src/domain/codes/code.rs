//! A mailed code, and the keyed hash that is stored in its place.

use icu_properties::CodePointMapData;
use icu_properties::props::GeneralCategory;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::random;

const SHORT: usize = 6;
/// Too long to guess, and still exact as a JSON number.
const LONG: usize = 15;

#[derive(Clone, Copy)]
pub enum Purpose {
    Registration,
    Invitation,
    Reset,
    Verification,
    EmailChange,
}

impl Purpose {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Registration => "registration",
            Self::Invitation => "invitation",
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
    pub fn short() -> Result<Self, Outage> {
        Ok(Self(format!("{:06}", random_below(10u128.pow(SHORT as u32))?).into()))
    }

    /// It does not begin with 0, which a client that sends a number would lose.
    pub fn long() -> Result<Self, Outage> {
        let least = 10u128.pow(LONG as u32 - 1);
        Ok(Self((least + random_below(9 * least)?).to_string().into()))
    }

    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let typed = match raw.as_u64() {
            Some(number) => format!("{number:06}"),
            None => text::single_spaced(&text::parse_numeric(raw)?),
        };
        let digits = typed.replace(is_separator, "");
        let is_grouped = text::is_digits(&digits) && typed.trim_matches(is_separator) == typed;
        if !is_grouped || ![SHORT, LONG].contains(&digits.len()) {
            let rule = "debe tener 6 dígitos, o los 15 de un código largo";
            return Err(ValidationError::new("INVALID_FORMAT", rule));
        }
        Ok(Self(digits.into()))
    }

    pub fn is_short(&self) -> bool {
        self.expose().len() == SHORT
    }

    /// As a mail shows it: a long one in groups of five.
    pub fn for_reading(&self) -> String {
        let group = if self.is_short() { SHORT } else { 5 };
        let groups = self.expose().as_bytes().chunks(group).map(String::from_utf8_lossy);
        groups.collect::<Vec<_>>().join(" ")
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

/// People and mail apps group the digits with spaces or dashes.
fn is_separator(c: char) -> bool {
    let category = CodePointMapData::<GeneralCategory>::new().get(c);
    c == ' ' || category == GeneralCategory::DashPunctuation
}

/// From 128 bits, the remainder's bias is under one part in 10^23.
fn random_below(limit: u128) -> Result<u128, Outage> {
    Ok(u128::from_le_bytes(random::bytes()?) % limit)
}

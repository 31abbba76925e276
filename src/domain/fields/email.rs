//! An email address: validated, lowercased, and used as the account's key.

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::ValidationError;
use super::text;
use crate::domain::pattern::Pattern;

const MAX_LENGTH: usize = 100;
/// What may stand before the @: RFC 5322's dot-atom.
static LOCAL_PART: Pattern =
    Pattern::new(r"^[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+)*$");

/// A lowercase address with its domain in Punycode: the key of an account.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Email(String);

impl Email {
    /// Parses an address that we may have to mail.
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        Self::parse_known(raw)?.mailable()
    }

    /// Parses an address to look up. An imported one may have non-ASCII letters before its @.
    pub fn parse_known(raw: &Value) -> Result<Self, ValidationError> {
        let malformed =
            || ValidationError::new("INVALID_FORMAT", "debe tener la forma nombre@dominio.com");
        let given = text::parse(raw)?;
        text::check_length(&given, 0..=MAX_LENGTH)?;
        let (local, domain) = given.split_once('@').ok_or_else(malformed)?;
        // Any character outside ASCII counts as a letter here. `mailable` refuses those.
        let in_ascii = local.replace(|c: char| !c.is_ascii() && !c.is_control(), "a");
        // A mailer may decode `=?` as a MIME encoded word and deliver to someone else.
        if !LOCAL_PART.matches(&in_ascii) || local.contains("=?") {
            return Err(malformed());
        }
        let domain = ascii_domain(domain).ok_or_else(malformed)?;
        let address = format!("{}@{domain}", local.to_lowercase());
        // Punycode is longer, and the address that we return must be accepted back.
        text::check_length(&address, 0..=MAX_LENGTH)?;
        Ok(Self(address))
    }

    pub fn mailable(self) -> Result<Self, ValidationError> {
        if self.0.is_ascii() {
            return Ok(self);
        }
        Err(ValidationError::new(
            "NON_ASCII_LOCAL_PART",
            "no puede llevar tildes, eñes ni otros caracteres no ASCII antes de la @, \
             porque el correo no llegaría",
        ))
    }

    /// From the parts of an address that was parsed before.
    pub fn stored(local: &str, domain: &str) -> Self {
        Self(format!("{local}@{domain}"))
    }

    /// `.invalid` is reserved never to exist, and bounces get an SES account paused.
    pub fn can_only_bounce(&self) -> bool {
        self.0.ends_with(".invalid")
    }

    pub fn is_gmail(&self) -> bool {
        matches!(self.domain(), "gmail.com" | "googlemail.com")
    }

    pub fn local_part(&self) -> &str {
        self.0.split_once('@').unwrap_or_default().0
    }

    pub fn domain(&self) -> &str {
        self.0.split_once('@').unwrap_or_default().1
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

pub(super) fn ascii_domain(domain: &str) -> Option<String> {
    let (deny, hyphens) = (AsciiDenyList::STD3, Hyphens::CheckFirstLast);
    let ascii = Uts46::new().to_ascii(domain.as_bytes(), deny, hyphens, DnsLength::Verify).ok()?;
    let (_, top_level) = ascii.rsplit_once('.')?;
    (!text::is_digits(top_level)).then(|| ascii.into_owned())
}

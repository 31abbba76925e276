//! The `Idempotency-Key` of a registration, and the record of it that the account keeps.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::{PasswordHash, Salt};
use crate::domain::keyring::Secret;
use crate::domain::sessions::list::Session;

pub struct IdempotencyKey(String);

/// Stored on the account as `receipt`.
#[derive(Clone, Serialize, Deserialize)]
pub struct IdempotencyRecord {
    digest: String,
    until: Seconds,
    /// The session that the registration opened.
    pub jti: Option<String>,
}

impl IdempotencyRecord {
    pub fn is_live(&self, now: Seconds) -> bool {
        now < self.until
    }
}

impl IdempotencyKey {
    pub fn parse(raw: &[u8]) -> Result<Self, ValidationError> {
        if !(1..=255).contains(&raw.len()) || !raw.iter().all(u8::is_ascii_graphic) {
            let rule = "debe tener de 1 a 255 caracteres ASCII visibles, sin espacios";
            return Err(ValidationError::new("INVALID_FORMAT", rule));
        }
        Ok(Self(String::from_utf8_lossy(raw).into_owned()))
    }

    /// The bcrypt salt for this key. A replay gets the same salt, so comparing its hash with the
    /// stored one checks its password without a second hash.
    pub fn salt(&self, secret: &Secret, email: &Email) -> Salt {
        secret.salt(&format!("{} {}", self.0, email.as_str()))
    }

    /// The idempotency key to give the CAPTCHA provider, so that a replay may reuse its token. It
    /// covers the address, so one token cannot register several.
    pub fn for_captcha(&self, email: &Email, token: &str) -> [u8; 16] {
        let covered = [self.0.as_str(), email.as_str(), token].join(" ");
        let digest = digest(&SHA256, covered.as_bytes());
        std::array::from_fn(|index| digest.as_ref()[index])
    }

    pub fn record(
        &self,
        email: &Email,
        hash: Option<&PasswordHash>,
        session: &Session,
    ) -> IdempotencyRecord {
        IdempotencyRecord {
            digest: self.digest(email, hash),
            until: session.iat + DAY,
            jti: Some(session.jti.clone()),
        }
    }

    pub fn matches(
        &self,
        record: &IdempotencyRecord,
        email: &Email,
        hash: Option<&PasswordHash>,
        now: Seconds,
    ) -> bool {
        record.is_live(now) && record.digest == self.digest(email, hash)
    }

    /// The digest covers the password hash, so a new password revokes the key.
    fn digest(&self, email: &Email, hash: Option<&PasswordHash>) -> String {
        let covered =
            [self.0.as_str(), email.as_str(), hash.map_or("", PasswordHash::as_str)].join(" ");
        hex::encode(&digest(&SHA256, covered.as_bytes()).as_ref()[..16])
    }
}

use aws_lc_rs::hmac;
use base64::prelude::{BASE64_STANDARD, Engine};
use bcrypt::{BcryptError, HashParts, Version};
use passwords::analyzer::is_common_password;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::fault::Fault;
use super::text;

/// bcrypt ignores whatever follows this many bytes.
const BCRYPT_INPUT_BYTES: usize = 72;

pub type Salt = [u8; 16];

/// A clear password in NFC.
pub struct Password(SecretString);

/// A `$2b$` string.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PasswordHash(String);

impl Password {
    /// A password offered as proof. The rules for new ones may have changed since it was set.
    pub fn parse(raw: &Value) -> Result<Self, Fault> {
        let password = text::nfc(text::verbatim(raw)?);
        // bcrypt repeats its key with a NUL between, so "a\0a" would open the account of "a".
        if password.contains('\0') {
            return Err(Fault::new("INVALID_FORMAT", "no puede contener el carácter nulo (NUL)"));
        }
        Ok(Self(password.into()))
    }

    /// A password about to be set.
    pub fn parse_new(raw: &Value) -> Result<Self, Fault> {
        let password = Self::parse(raw)?;
        let clear = password.0.expose_secret();
        text::check_length(clear, 6..=100)?;
        let classes = [char::is_uppercase, char::is_lowercase, char::is_numeric];
        if !classes.iter().all(|class| clear.contains(class)) {
            return Err(Fault::new(
                "TOO_WEAK",
                "debe contener al menos una mayúscula, una minúscula y un número",
            ));
        }
        if is_common_password(clear) || is_common_password(clear.to_lowercase()) {
            return Err(Fault::new(
                "TOO_COMMON",
                "es demasiado común; elige otra más difícil de adivinar",
            ));
        }
        Ok(password)
    }

    pub fn hash(&self, cost: u32, salt: Salt) -> Result<PasswordHash, BcryptError> {
        let parts = bcrypt::hash_with_salt(self.bcrypt_input(&salt).expose_secret(), cost, salt)?;
        Ok(PasswordHash(parts.format_for_version(Version::TwoB)))
    }

    pub fn matches(&self, hash: &PasswordHash) -> Result<bool, BcryptError> {
        let salt = hash.0.parse::<HashParts>()?.get_salt_raw();
        bcrypt::verify(self.bcrypt_input(&salt).expose_secret(), &hash.0)
    }

    /// A password too long for bcrypt is digested first, so that every character counts.
    fn bcrypt_input(&self, salt: &Salt) -> SecretString {
        let clear = self.0.expose_secret();
        if clear.len() <= BCRYPT_INPUT_BYTES {
            return self.0.clone();
        }
        let digest = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA384, salt), clear.as_bytes());
        BASE64_STANDARD.encode(digest).into()
    }
}

impl PasswordHash {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

//! Checks passwords against the old backend's hashes.

use bcrypt::BcryptError;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use crate::domain::fields::password::{BCRYPT_INPUT_BYTES, Password, PasswordHash, Salt};

/// The old backend gave this password to every account that it made for a Google user.
const PLACEHOLDER: &str = "GoogleTemp123";

/// The old backend hashed the password as typed, with `<` escaped, and let bcrypt cut it at 72
/// bytes.
#[derive(Clone, Serialize, Deserialize)]
pub struct ImportedHash(pub PasswordHash);

impl ImportedHash {
    pub fn of(password: &Password, cost: u32, salt: Salt) -> Result<Self, BcryptError> {
        PasswordHash::of(&escaped(password), cost, salt).map(Self)
    }

    /// Whether the hash covers the whole password. If not, a match does not prove that its end was
    /// typed correctly, so it must not be rehashed in full.
    pub fn covers(password: &Password) -> bool {
        escaped(password).expose_secret().len() < BCRYPT_INPUT_BYTES
    }

    pub fn is_of(&self, password: &Password) -> Result<bool, BcryptError> {
        let matches = bcrypt::verify(escaped(password).expose_secret(), self.0.as_str())?;
        Ok(matches && password.as_typed() != PLACEHOLDER)
    }

    /// Whether this was a Google user: the old backend left no other mark. It costs a hash.
    pub fn is_of_placeholder(&self) -> Result<bool, BcryptError> {
        bcrypt::verify(PLACEHOLDER, self.0.as_str())
    }
}

fn escaped(password: &Password) -> SecretString {
    password.as_typed().replace('<', "&lt;").into()
}

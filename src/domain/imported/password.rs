//! The old backend's hashes.

use bcrypt::BcryptError;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};

use crate::domain::fields::password::{BCRYPT_INPUT_BYTES, Password, PasswordHash, Salt};

/// The old backend gave this password to every account that it made for a Google user.
const PLACEHOLDER: &str = "GoogleTemp123";

/// Of the password as typed, with `<` escaped, and cut off where bcrypt stops reading.
#[derive(Clone, Serialize, Deserialize)]
pub struct ImportedHash(pub PasswordHash);

impl ImportedHash {
    pub fn of(password: &Password, cost: u32, salt: Salt) -> Result<Self, BcryptError> {
        PasswordHash::of(&escaped(password), cost, salt).map(Self)
    }

    /// False where a match says nothing of how the password ends: what was typed may be mistyped.
    pub fn covers(password: &Password) -> bool {
        escaped(password).expose_secret().len() < BCRYPT_INPUT_BYTES
    }

    pub fn is_of(&self, password: &Password) -> Result<bool, BcryptError> {
        let matches = bcrypt::verify(escaped(password).expose_secret(), self.0.as_str())?;
        Ok(matches && password.as_typed() != PLACEHOLDER)
    }

    /// The only mark that the old backend left on a Google account. It costs a hash.
    pub fn is_of_placeholder(&self) -> Result<bool, BcryptError> {
        bcrypt::verify(PLACEHOLDER, self.0.as_str())
    }
}

fn escaped(password: &Password) -> SecretString {
    password.as_typed().replace('<', "&lt;").into()
}

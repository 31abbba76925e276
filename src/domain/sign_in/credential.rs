//! An account's password hash, which is either ours or one that was imported.

use bcrypt::BcryptError;
use secrecy::{ExposeSecret, SecretString};

use crate::domain::fields::password::{BCRYPT_INPUT_BYTES, Password, PasswordHash, Salt};

/// The old backend gave this password to every account that it made for a Google user.
const PLACEHOLDER: &str = "GoogleTemp123";

#[derive(Clone)]
pub enum Credential {
    Ours(PasswordHash),
    /// The old backend hashed the password as typed, with `<` escaped, and let bcrypt cut it at 72 bytes.
    Imported(PasswordHash),
}

impl Credential {
    pub fn is_of(&self, password: &Password) -> Result<bool, BcryptError> {
        match self {
            Self::Ours(hash) => hash.is_of(password),
            Self::Imported(hash) => {
                let matches = bcrypt::verify(escaped(password).expose_secret(), hash.as_str())?;
                Ok(matches && password.as_typed() != PLACEHOLDER)
            }
        }
    }

    /// Whether to rehash, now that `password` has matched.
    pub fn is_outdated(&self, password: &Password, cost: u32) -> bool {
        match self {
            Self::Imported(_) if !was_cut(password) => true,
            Self::Ours(hash) | Self::Imported(hash) => hash.cost() < Some(cost),
        }
    }

    pub fn renewed(&self, password: &Password, cost: u32, salt: Salt) -> Result<Self, BcryptError> {
        match self {
            Self::Imported(_) if was_cut(password) => {
                PasswordHash::of(&escaped(password), cost, salt).map(Self::Imported)
            }
            _ => password.hash(cost, salt).map(Self::Ours),
        }
    }
}

/// Whether this was a Google user: the old backend left no other mark. It costs a hash.
pub fn is_of_placeholder(imported: &PasswordHash) -> Result<bool, BcryptError> {
    bcrypt::verify(PLACEHOLDER, imported.as_str())
}

/// Whether the old backend's bcrypt ignored the password's end. Such a password must not be rehashed in
/// full, since a match does not show that its end was typed correctly.
fn was_cut(password: &Password) -> bool {
    escaped(password).expose_secret().len() >= BCRYPT_INPUT_BYTES
}

fn escaped(password: &Password) -> SecretString {
    password.as_typed().replace('<', "&lt;").into()
}

use bcrypt::BcryptError;

use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::imported::password::ImportedHash;

/// A stored hash, and whose way of preparing a password it follows.
#[derive(Clone)]
pub enum Credential {
    Ours(PasswordHash),
    Imported(ImportedHash),
}

impl Credential {
    pub fn is_of(&self, password: &Password) -> Result<bool, BcryptError> {
        match self {
            Self::Ours(hash) => hash.is_of(password),
            Self::Imported(hash) => hash.is_of(password),
        }
    }
}

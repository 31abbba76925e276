//! An account's password hash, which is either ours or one that was imported.

use bcrypt::BcryptError;

use crate::domain::fields::password::{Password, PasswordHash, Salt};
use crate::domain::imported::password::ImportedHash;

/// The two kinds prepare a password differently before bcrypt.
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

    /// Whether to rehash, now that `password` has matched.
    pub fn is_outdated(&self, password: &Password, cost: u32) -> bool {
        match self {
            Self::Imported(_) if ImportedHash::covers(password) => true,
            Self::Ours(hash) | Self::Imported(ImportedHash(hash)) => hash.cost() < Some(cost),
        }
    }

    pub fn renewed(&self, password: &Password, cost: u32, salt: Salt) -> Result<Self, BcryptError> {
        match self {
            Self::Imported(_) if !ImportedHash::covers(password) => {
                ImportedHash::of(password, cost, salt).map(Self::Imported)
            }
            _ => password.hash(cost, salt).map(Self::Ours),
        }
    }
}

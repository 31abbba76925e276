//! The rules for a password, and its bcrypt hash.

use aws_lc_rs::{digest, hmac};
use base64::prelude::{BASE64_STANDARD, Engine};
use bcrypt::{BcryptError, HashParts, Version};
use passwords::analyzer::is_common_password;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::error::ValidationError;
use super::text;

/// bcrypt ignores whatever follows this many bytes.
pub const BCRYPT_INPUT_BYTES: usize = 72;

pub type Salt = [u8; 16];

/// Spanish words that are refused with any digits added, since the crate's list of common passwords
/// is English.
const OBVIOUS_WORDS: &str = "\
    acceso administrador amigo amigos amor argentina barcelona bienvenida bienvenido bogota chile \
    clave claveacceso clavesecreta colombia contra contrasena contrasenia contrasenya corazon dios \
    ecuador ejercicio entrenamiento espana estrella familia fitaid fitaiid fitness futbol gimnasio \
    googletemp hola holamundo madrid mama mariposa medellin mexico miamor miclave micontrasena \
    mifitaiid nuevaclave nuevacontrasena papa peru princesa prueba realmadrid secreta secreto \
    seguridad teamo tequiero usuario venezuela";

#[derive(Clone)]
pub struct Password {
    /// In NFC.
    clear: SecretString,
    typed: SecretString,
}

/// A bcrypt string.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PasswordHash(String);

impl Password {
    /// Parses a password to check. It need not meet the rules for new ones, which may have changed
    /// since it was set.
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        let typed = text::verbatim(raw)?;
        // bcrypt repeats its key with a NUL between, so "a\0a" would open the account of "a".
        if typed.contains('\0') {
            return Err(ValidationError::new(
                "INVALID_FORMAT",
                "no puede contener el carácter nulo (NUL)",
            ));
        }
        Ok(Self { clear: text::nfc(typed).into(), typed: typed.into() })
    }

    /// Parses a new password, which must meet the rules.
    pub fn parse_new(raw: &Value) -> Result<Self, ValidationError> {
        let password = Self::parse(raw)?;
        password.check_rules().map(|()| password)
    }

    pub fn check_rules(&self) -> Result<(), ValidationError> {
        let clear = self.clear.expose_secret();
        text::check_length(clear, 6..=100)?;
        let classes = [char::is_uppercase, char::is_lowercase, char::is_numeric];
        if !classes.iter().all(|class| clear.contains(class)) {
            return Err(ValidationError::new(
                "TOO_WEAK",
                "debe contener al menos una mayúscula, una minúscula y un número",
            ));
        }
        if is_common_password(clear)
            || is_common_password(clear.to_lowercase())
            || is_obvious(clear)
        {
            return Err(ValidationError::new(
                "TOO_COMMON",
                "es demasiado común; elige otra más difícil de adivinar",
            ));
        }
        Ok(())
    }

    pub fn hash(&self, cost: u32, salt: Salt) -> Result<PasswordHash, BcryptError> {
        PasswordHash::of(&self.bcrypt_input(&salt), cost, salt)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.clear.expose_secret() == other.clear.expose_secret()
    }

    /// In capital hex digits, as lists of breached passwords have it.
    pub fn sha1(&self) -> String {
        let clear = self.clear.expose_secret().as_bytes();
        hex::encode_upper(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, clear))
    }

    /// Before it was normalised.
    pub fn as_typed(&self) -> &str {
        self.typed.expose_secret()
    }

    /// A password too long for bcrypt is digested first, so that every character counts.
    fn bcrypt_input(&self, salt: &Salt) -> SecretString {
        let clear = self.clear.expose_secret();
        if clear.len() <= BCRYPT_INPUT_BYTES {
            return self.clear.clone();
        }
        let digest = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA384, salt), clear.as_bytes());
        BASE64_STANDARD.encode(digest).into()
    }
}

fn is_obvious(password: &str) -> bool {
    let word = text::folded(password).replace(char::is_numeric, "");
    OBVIOUS_WORDS.split(' ').any(|obvious| obvious == word)
}

impl PasswordHash {
    pub fn of(input: &SecretString, cost: u32, salt: Salt) -> Result<Self, BcryptError> {
        let parts = bcrypt::hash_with_salt(input.expose_secret(), cost, salt)?;
        Ok(Self(parts.format_for_version(Version::TwoB)))
    }

    /// Accepts a well-formed hash whose cost is low enough to check within a request.
    pub fn parse(given: &str) -> Option<Self> {
        let cost = given.parse::<HashParts>().ok()?.get_cost();
        (4..=15).contains(&cost).then(|| Self(given.to_owned()))
    }

    pub fn cost(&self) -> Option<u32> {
        self.0.get(4..6)?.parse().ok()
    }

    /// Whether the two have the same cost and salt, so that equal passwords give equal hashes.
    pub fn is_comparable_to(&self, other: &Self) -> bool {
        const COST_AND_SALT: usize = 29;
        self.0.get(..COST_AND_SALT) == other.0.get(..COST_AND_SALT)
    }

    pub fn is_of(&self, password: &Password) -> Result<bool, BcryptError> {
        let salt = self.0.parse::<HashParts>()?.get_salt_raw();
        bcrypt::verify(password.bcrypt_input(&salt).expose_secret(), &self.0)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

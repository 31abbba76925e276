//! The session token: an HS256 JWT.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::clock::Seconds;
use super::email::Email;
use super::keyring::Secret;
use super::outage::Outage;
use super::user::{Role, Stamp, User, UserId};

#[derive(Serialize, Deserialize)]
pub struct Claims {
    id: UserId,
    pub email: Email,
    /// For clients. Permissions are read from the table.
    role: Role,
    stamp: Stamp,
    iat: Seconds,
    exp: Seconds,
}

impl Claims {
    pub fn new(user: &User, now: Seconds, lifetime: Seconds) -> Self {
        Self {
            id: user.id.clone(),
            email: user.email.clone(),
            role: user.role,
            stamp: user.stamp.clone(),
            iat: now,
            exp: now + lifetime,
        }
    }

    pub fn sign(&self, secret: &Secret) -> Result<String, Outage> {
        EncodingKey::from_secret(secret.expose())
            .and_then(|key| jsonwebtoken::encode(&Header::new(Algorithm::HS256), self, &key))
            .map_err(|error| Outage::new("token signing", error, "check the JWT secret"))
    }

    /// The claims of a token that `secret` signed, expired or not.
    pub fn signed_by(token: &str, secret: &Secret) -> Option<Self> {
        let mut validation = Validation::new(Algorithm::HS256);
        validation.validate_exp = false;
        let key = DecodingKey::from_secret(secret.expose()).ok()?;
        Some(jsonwebtoken::decode(token, &key, &validation).ok()?.claims)
    }

    pub fn is_expired(&self, now: Seconds) -> bool {
        self.exp <= now
    }

    /// False once the account is disabled, has revoked its tokens or belongs to someone new.
    pub fn admits(&self, user: &User) -> bool {
        user.is_active && user.id == self.id && user.stamp == self.stamp
    }
}

//! The session token: an HS256 JWT.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::user::{Role, Stamp, User, UserId};

#[derive(Serialize, Deserialize)]
pub struct Claims {
    id: UserId,
    pub email: Email,
    /// For clients. Permissions are read from the table.
    role: Role,
    stamp: Stamp,
    #[serde(default)]
    jti: String,
    iat: Seconds,
    exp: Seconds,
}

impl Claims {
    pub fn new(user: &User, now: Seconds, lifetime: Seconds) -> Result<Self, Outage> {
        Ok(Self {
            id: user.id.clone(),
            email: user.email.clone(),
            role: user.role,
            stamp: user.stamp.clone(),
            jti: random::hex::<8>()?,
            // The floor can be a second ahead of the clock.
            iat: now.max(user.logouts.as_ref().map_or(0, |logouts| logouts.floor)),
            exp: now + lifetime,
        })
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

    pub fn token_id(&self) -> TokenId {
        TokenId { jti: self.jti.clone(), iat: self.iat, exp: self.exp }
    }

    /// False once the account is disabled, has ended this token or belongs to someone new.
    pub fn admits(&self, user: &User) -> bool {
        let ended = user.logouts.as_ref().is_some_and(|logouts| logouts.ended(&self.token_id()));
        user.is_active && user.id == self.id && user.stamp == self.stamp && !ended
    }
}

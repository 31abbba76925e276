//! The session token: an HS256 JWT.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::stamp::Stamp;
use crate::domain::user::{Role, User, UserId};

/// Whether a token was issued for a right two-factor code.
#[derive(Clone, Copy, PartialEq)]
pub enum SecondFactor {
    None,
    Otp,
}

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
    /// When a right two-factor code was entered, if the token was issued for one.
    #[serde(rename = "otpAt", skip_serializing_if = "Option::is_none")]
    pub otp_at: Option<Seconds>,
}

impl Claims {
    pub fn new(user: &User, TokenId { jti, iat, exp }: TokenId, factor: SecondFactor) -> Self {
        let otp_at = (factor == SecondFactor::Otp).then_some(iat);
        let (id, email, stamp) = (user.id.clone(), user.email.clone(), user.stamp.clone());
        Self { id, email, role: user.role, stamp, jti, iat, exp, otp_at }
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
        user.is_active
            && user.id == self.id
            && user.stamp == self.stamp
            && !user.has_ended(&self.token_id())
    }
}

//! The claims of the session token, an HS256 JWT. `account::session` signs them.

use jsonwebtoken::{Algorithm, DecodingKey, Validation, dangerous};
use serde::{Deserialize, Serialize};

use super::list::Session;
use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::keyring::Secret;
use crate::domain::stamp::Stamp;
use crate::domain::two_factor::second_factor::SecondFactor;
use crate::domain::user::{Role, User, UserId};

#[derive(Serialize, Deserialize)]
pub struct Claims {
    pub id: UserId,
    pub email: Email,
    /// For clients. Permissions are read from the table.
    pub role: Role,
    stamp: Stamp,
    jti: String,
    iat: Seconds,
    exp: Seconds,
    #[serde(flatten)]
    pub second_factor: SecondFactor,
}

impl Claims {
    pub fn new(user: &User, session: &Session, second_factor: SecondFactor) -> Self {
        Self {
            id: user.id.clone(),
            email: user.email.clone(),
            role: user.role,
            stamp: user.stamp.clone(),
            jti: session.jti.clone(),
            iat: session.iat,
            exp: session.exp,
            second_factor,
        }
    }

    /// The claims of a token that `secret` signed, expired or not.
    pub fn signed_by(token: &str, secret: &Secret) -> Option<Self> {
        let mut validation = Validation::new(Algorithm::HS256);
        validation.validate_exp = false;
        let key = DecodingKey::from_secret(secret.expose()).ok()?;
        Some(jsonwebtoken::decode(token, &key, &validation).ok()?.claims)
    }

    /// What a token says of itself. Anyone may have written it.
    pub fn unverified(token: &str) -> Option<Self> {
        Some(dangerous::insecure_decode(token).ok()?.claims)
    }

    pub fn is_expired(&self, now: Seconds) -> bool {
        self.exp <= now
    }

    /// The token's session, unless that was revoked or has expired, or the account is disabled or someone else's.
    pub fn session_in<'a>(&self, user: &'a User, now: Seconds) -> Option<&'a Session> {
        let is_same_account = user.id == self.id && user.stamp == self.stamp;
        if user.is_active && is_same_account { user.sessions.get(&self.jti, now) } else { None }
    }
}

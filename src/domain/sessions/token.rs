//! The session token: an HS256 JWT.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::stamp::Stamp;
use crate::domain::user::{Role, User, UserId};

/// How long a code that was entered is not asked for again.
const RECENT_OTP: Seconds = 10 * MINUTE;

/// What a token says of the two-factor code that opened its session.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SecondFactor {
    /// When the code was entered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub otp_at: Option<Seconds>,
    /// For pages, which then offer to change the phone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub used_recovery_code: bool,
    /// The account's `recovery_stamp`, if the code was its last recovery code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovery_stamp: Option<Stamp>,
}

impl SecondFactor {
    pub fn entered_at(now: Seconds) -> Self {
        Self { otp_at: Some(now), ..Self::default() }
    }

    /// Whether this session may manage two-factor without another code: just after a right one, or
    /// while it has none left to give because it was opened with the last.
    pub fn may_omit_otp(&self, user: &User, now: Seconds) -> bool {
        let is_recent = self.otp_at.is_some_and(|at| now < at + RECENT_OTP);
        let spent_the_last =
            self.recovery_stamp.is_some() && self.recovery_stamp == user.recovery_stamp;
        is_recent || spent_the_last && user.recovery_codes_left() == 0
    }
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
    #[serde(flatten)]
    pub second_factor: SecondFactor,
}

impl Claims {
    pub fn new(
        user: &User,
        TokenId { jti, iat, exp }: TokenId,
        second_factor: SecondFactor,
    ) -> Self {
        let (id, email, stamp) = (user.id.clone(), user.email.clone(), user.stamp.clone());
        Self { id, email, role: user.role, stamp, jti, iat, exp, second_factor }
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

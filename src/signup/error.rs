//! How a sign-up fails.

use crate::domain::fields::password::PasswordHash;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use crate::wire::error::ApiError;

/// Why no account was created. The cases differ in whether the request may still be a replay.
pub enum SignupError {
    /// The put found `holder` at the address. `hash` is the one that it would have stored.
    AddressTaken { holder: Box<User>, hash: Option<PasswordHash> },
    /// A check refused the request before the put, as the CAPTCHA does a replay's spent token.
    MayBeReplay(ApiError),
    /// Not even a replay gets past this.
    NoReplay(ApiError),
}

impl From<ApiError> for SignupError {
    fn from(error: ApiError) -> Self {
        Self::NoReplay(error)
    }
}

impl From<Outage> for SignupError {
    fn from(outage: Outage) -> Self {
        Self::NoReplay(outage.into())
    }
}

impl From<SignupError> for ApiError {
    fn from(error: SignupError) -> Self {
        match error {
            SignupError::AddressTaken { .. } => Self::EmailTaken,
            SignupError::MayBeReplay(error) | SignupError::NoReplay(error) => error,
        }
    }
}

//! Every way that a request can fail. `messages.rs` has the status, code and message of each.

use std::borrow::Cow;

use super::body::BodyError;
use super::field_error::FieldError;
use crate::domain::clock::Seconds;
use crate::domain::codes::challenge::Refusal;
use crate::domain::fields::error::ValidationError;
use crate::domain::outage::Outage;
use crate::domain::sessions::lockout::Locked;
use crate::domain::sessions::two_factor::OtpRefusal;
use crate::services::hasher::Overloaded;

#[derive(Clone)]
pub enum ApiError {
    Body(BodyError),
    Validation(Vec<FieldError>),
    MissingFields,
    PasswordRequired,
    EmailTaken,
    NoAnswers,
    CaptchaRequired,
    CaptchaFailed,
    InvalidCode,
    CodeExpired,
    CodeExhausted,
    CodeContested,
    CodePending,
    WrongPassword,
    TwoFactorRequired,
    AdminTwoFactorRequired,
    /// A refused two-factor code at a sign-in: 401.
    InvalidOtp(OtpRefusal),
    /// The same for a caller who is signed in: 403, since clients sign out on a 401.
    WrongOtp(OtpRefusal),
    TwoFactorAlreadyOn,
    TwoFactorNotSetUp,
    EmailNotVerified,
    SessionNotFound,
    InvalidToken,
    InvalidCredentials,
    AccountDisabled,
    InvalidIdToken,
    /// The same for a caller who is signed in: 403.
    WrongIdToken,
    /// The account changed between the check of a sign-in and its write.
    SignInOvertaken,
    GoogleProofRequired,
    RoleForbidden,
    SignupsClosed,
    HealthConsentRequired,
    NotYours,
    GoogleLinkRefused,
    NotFound,
    UserNotFound,
    MethodNotAllowed {
        allow: String,
    },
    RateLimited(Seconds),
    LoginLocked(Seconds),
    MailLimited(Seconds),
    ReserveWaiting(Seconds),
    Overloaded,
    Unavailable(Outage),
    MailUnavailable(Outage),
    Reworded(Box<Self>, Cow<'static, str>),
}

impl ApiError {
    pub fn code(&self) -> &'static str {
        self.describe().1
    }

    /// The same status and code, with a message that fits the flow.
    pub fn with_message(self, message: impl Into<Cow<'static, str>>) -> Self {
        Self::Reworded(Box::new(self), message.into())
    }

    pub fn field(field: &'static str, error: ValidationError) -> Self {
        Self::Validation(vec![FieldError::new(field, error)])
    }
}

impl From<BodyError> for ApiError {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl From<Outage> for ApiError {
    fn from(outage: Outage) -> Self {
        Self::Unavailable(outage)
    }
}

impl From<Overloaded> for ApiError {
    fn from(_: Overloaded) -> Self {
        Self::Overloaded
    }
}

impl From<Locked> for ApiError {
    fn from(locked: Locked) -> Self {
        Self::LoginLocked(locked.wait)
    }
}

impl From<Refusal> for ApiError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::TooSoon(wait) => Self::MailLimited(wait),
            Refusal::ReserveWaiting(wait) => Self::ReserveWaiting(wait),
            Refusal::NoCode => Self::InvalidCode,
            Refusal::Expired => Self::CodeExpired,
            Refusal::Exhausted => Self::CodeExhausted,
        }
    }
}

//! Counts an attempt at a two-factor code, and words its refusal.

use super::lockout::{Attempt, LockoutCounter};
use super::notices;
use crate::app::App;
use crate::domain::sessions::two_factor::{MAX_WRONG_CODES, Otp, OtpRefusal};
use crate::domain::user::User;
use crate::services::mail::{Notice, contact_support};
use crate::telemetry;
use crate::wire::error::ApiError;

pub struct OtpAttempt<'a> {
    app: &'a App,
    user: &'a User,
    is_recovery_code: bool,
    /// A sign-in and a signed-in caller get different statuses.
    refusal: fn(OtpRefusal) -> ApiError,
    counted: Attempt<'a>,
}

impl<'a> OtpAttempt<'a> {
    pub async fn begin(
        app: &'a App,
        user: &'a User,
        otp: &Otp,
        refusal: fn(OtpRefusal) -> ApiError,
    ) -> Result<Self, ApiError> {
        let two_factor = user.two_factor.as_ref().ok_or(refusal(OtpRefusal::AccountChanged))?;
        let counted = LockoutCounter::at_two_factor(app, user, two_factor).begin_attempt().await?;
        let is_recovery_code = matches!(otp, Otp::Recovery(_));
        if counted.failures() > MAX_WRONG_CODES && !is_recovery_code {
            // It was not checked, so it starts no wait for the recovery code that should follow.
            counted.refund().await;
            return Err(pointing_to_support(app, refusal(OtpRefusal::AppCodesBlocked)));
        }
        Ok(Self { app, user, is_recovery_code, refusal, counted })
    }

    /// `None` if the account has changed, which is no fault of the code.
    pub async fn finish(self, outcome: Result<User, OtpRefusal>) -> Result<Option<User>, ApiError> {
        let Self { app, user, is_recovery_code, refusal, counted } = self;
        match outcome {
            Ok(after) => {
                counted.clear_count().await;
                if is_recovery_code {
                    telemetry::audit("recovery_code_used", &user.id);
                }
                Ok(Some(after))
            }
            Err(OtpRefusal::AccountChanged) => {
                counted.refund().await;
                Ok(None)
            }
            Err(why) => {
                let blocks = counted.failures() >= MAX_WRONG_CODES;
                if counted.fail().await {
                    let notice =
                        if blocks { Notice::AppCodesBlocked } else { Notice::TwoFactorLocked };
                    notices::send(app, user, notice).await;
                }
                Err(if is_recovery_code {
                    pointing_to_support(app, refusal(why))
                } else {
                    refusal(why)
                })
            }
        }
    }
}

pub fn pointing_to_support(app: &App, error: ApiError) -> ApiError {
    let contact = contact_support(app.mailer.support.as_ref());
    let message =
        format!("{}. Si no tienes ningún código que sirva, {contact}", error.describe().2);
    error.with_message(message)
}

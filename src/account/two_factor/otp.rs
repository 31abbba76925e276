//! Counts an attempt at a two-factor code, and spends it in the same write as whatever it was entered for.

use crate::account::{lockout, notices};
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::two_factor::{MAX_WRONG_CODES, Otp, OtpRefusal, RecoveryCodes};
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::store::{LockoutKey, SignIn};
use crate::telemetry;
use crate::wire::error::ApiError;

/// What a code is entered for.
#[derive(Clone, Copy)]
pub enum Occasion<'a> {
    SignIn(&'a SignIn),
    /// A change that another write makes: of the password or the address, or the deletion.
    Confirm,
    TurnOff,
    Renew(&'a RecoveryCodes),
}

/// The outcome of spending a code.
enum Spent {
    /// With the account afterwards.
    Yes(Box<User>),
    /// The account changed first, which is no fault of the code.
    AccountChanged,
    Refused(OtpRefusal),
}

/// Checks `otp` under the lockout, and makes the occasion's write. Returns the account afterwards, or
/// `None` if it has changed since it was read. A session that has just given a code needs no `otp`.
pub async fn check_and_spend(
    app: &App,
    user: &User,
    jti: &str,
    otp: Option<&Otp>,
    occasion: Occasion<'_>,
) -> Result<Option<User>, ApiError> {
    let spending = spend(app, user, jti, otp, occasion);
    let (Some(otp), Some(two_factor)) = (otp, &user.two_factor) else {
        let Spent::Yes(after) = spending.await? else { return Ok(None) };
        return Ok(Some(*after));
    };
    let is_recovery_code = matches!(otp, Otp::Recovery(_));
    let is_sign_in = matches!(occasion, Occasion::SignIn(_));
    let refusal = if is_sign_in { ApiError::InvalidOtp } else { ApiError::WrongOtp };

    let attempt = lockout::begin_attempt(app, LockoutKey::TwoFactor(user, two_factor)).await?;
    let failures = attempt.failures();
    if failures > MAX_WRONG_CODES && !is_recovery_code {
        // This code is not checked, so it must not make the user wait to enter a recovery code.
        attempt.refund().await;
        return Err(pointing_to_support(app, refusal(OtpRefusal::AppCodesBlocked)));
    }
    let spent = match spending.await {
        Ok(spent) => spent,
        // Only a right code gets as far as the write, so an outage is no wrong guess.
        Err(outage) => {
            attempt.refund().await;
            return Err(outage.into());
        }
    };
    match spent {
        Spent::Yes(after) => {
            attempt.clear_count().await;
            if is_recovery_code {
                telemetry::audit("recovery_code_used", &user.id);
            }
            Ok(Some(*after))
        }
        Spent::AccountChanged => {
            attempt.refund().await;
            Ok(None)
        }
        Spent::Refused(why) => {
            let starts_a_lock = attempt.fail().await;
            if starts_a_lock {
                let blocks_app_codes = failures >= MAX_WRONG_CODES;
                let notice = if blocks_app_codes {
                    Notice::AppCodesBlocked
                } else {
                    Notice::TwoFactorLocked
                };
                notices::send(app, user, notice).await;
            }
            let error = refusal(why);
            Err(if is_recovery_code { pointing_to_support(app, error) } else { error })
        }
    }
}

/// If another request spends a code first, this starts over from what that one left. The request's
/// deadline bounds the rounds.
async fn spend(
    app: &App,
    user: &User,
    jti: &str,
    otp: Option<&Otp>,
    occasion: Occasion<'_>,
) -> Result<Spent, Outage> {
    let mut reread = None;
    loop {
        let read = reread.as_ref().unwrap_or(user);
        let now = app.clock.now();
        let Some(mut after) = read.two_factor.clone() else { return Ok(Spent::AccountChanged) };
        after.write = random::hex::<6>()?;

        let checked = match (otp, occasion) {
            (None, _) => Ok(None),
            (Some(otp), Occasion::SignIn(_)) => after.spend_to_sign_in(otp, jti, now),
            (Some(otp), _) => after.spend_to_confirm(otp, jti, now).map(|()| None),
        };
        let replaced_session = match checked {
            Ok(session) => session,
            Err(why) => return Ok(Spent::Refused(why)),
        };
        let written = match occasion {
            Occasion::SignIn(sign_in) => {
                app.users.record_sign_in(read, sign_in, Some((&after, replaced_session))).await?
            }
            Occasion::Confirm => app.users.replace_two_factor(read, Some(&after)).await?,
            Occasion::TurnOff => app.users.replace_two_factor(read, None).await?,
            Occasion::Renew(codes) => {
                after.renew(codes, jti, now);
                app.users.replace_two_factor(read, Some(&after)).await?
            }
        };
        if let Some(written) = written {
            return Ok(Spent::Yes(written.into()));
        }

        match app.users.get(&user.email).await? {
            Some(current) if only_a_code_was_spent(read, &current) => reread = Some(current),
            _ => return Ok(Spent::AccountChanged),
        }
    }
}

fn only_a_code_was_spent(read: &User, current: &User) -> bool {
    let has_same_access = current.stamp == read.stamp && current.google_id == read.google_id;
    has_same_access && current.is_active && current.two_factor != read.two_factor
}

pub fn pointing_to_support(app: &App, error: ApiError) -> ApiError {
    let (message, contact) = (error.message(), app.mailer.contact_support());
    error.with_message(format!("{message}. Si no tienes ningún código que sirva, {contact}"))
}

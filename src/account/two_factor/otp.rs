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

/// Returns the account afterwards, or `None` if it has changed, which is no fault of the code. Some
/// sessions need no `otp`.
pub async fn enter(
    app: &App,
    user: &User,
    jti: &str,
    otp: Option<&Otp>,
    occasion: Occasion<'_>,
) -> Result<Option<User>, ApiError> {
    let spending = spend(app, user, jti, otp, occasion);
    let (Some(otp), Some(two_factor)) = (otp, &user.two_factor) else {
        return Ok(spending.await?.unwrap_or(None));
    };
    let is_recovery_code = matches!(otp, Otp::Recovery(_));
    let is_sign_in = matches!(occasion, Occasion::SignIn(_));
    let refusal = if is_sign_in { ApiError::InvalidOtp } else { ApiError::WrongOtp };

    let attempt = lockout::begin_attempt(app, LockoutKey::TwoFactor(user, two_factor)).await?;
    let failures = attempt.failures();
    if failures > MAX_WRONG_CODES && !is_recovery_code {
        // It was not checked, so it starts no wait for the recovery code that should follow.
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
        Ok(Some(after)) => {
            attempt.clear_count().await;
            if is_recovery_code {
                telemetry::audit("recovery_code_used", &user.id);
            }
            Ok(Some(after))
        }
        Ok(None) => {
            attempt.refund().await;
            Ok(None)
        }
        Err(why) => {
            if attempt.fail().await {
                let blocks = failures >= MAX_WRONG_CODES;
                let notice = if blocks { Notice::AppCodesBlocked } else { Notice::TwoFactorLocked };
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
) -> Result<Result<Option<User>, OtpRefusal>, Outage> {
    let mut reread = None;
    loop {
        let (read, now) = (reread.as_ref().unwrap_or(user), app.clock.now());
        let Some(mut after) = read.two_factor.clone() else { return Ok(Ok(None)) };
        after.write = random::hex::<6>()?;
        let spent = match (otp, occasion) {
            (None, _) => Ok(None),
            (Some(otp), Occasion::SignIn(_)) => after.spend_to_sign_in(otp, jti, now),
            (Some(otp), _) => after.spend_to_confirm(otp, jti, now).map(|()| None),
        };
        let written = match (spent, occasion) {
            (Err(why), _) => return Ok(Err(why)),
            (Ok(replaced), Occasion::SignIn(sign_in)) => {
                app.users.record_sign_in(read, sign_in, Some((&after, replaced))).await?
            }
            (_, Occasion::Confirm) => app.users.replace_two_factor(read, Some(&after)).await?,
            (_, Occasion::TurnOff) => app.users.replace_two_factor(read, None).await?,
            (_, Occasion::Renew(codes)) => {
                after.renew(codes, jti, now);
                app.users.replace_two_factor(read, Some(&after)).await?
            }
        };
        if written.is_some() {
            return Ok(Ok(written));
        }
        let only_a_code_was_spent = |now: &User| {
            let is_same = now.stamp == user.stamp && now.google_id == user.google_id;
            is_same && now.is_active && now.two_factor != read.two_factor
        };
        match app.users.get(&user.email).await?.filter(only_a_code_was_spent) {
            Some(now) => reread = Some(now),
            None => return Ok(Ok(None)),
        }
    }
}

pub fn pointing_to_support(app: &App, error: ApiError) -> ApiError {
    let (message, contact) = (error.describe().2, app.mailer.contact_support());
    error.with_message(format!("{message}. Si no tienes ningún código que sirva, {contact}"))
}

//! Checks a two-factor code and spends it, in the same write as whatever it was entered for.

use super::lockout::LockoutCounter;
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::token::SecondFactor;
use crate::domain::sessions::two_factor::{Otp, OtpRefusal, RecoveryCodes};
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

#[derive(Clone, Copy)]
pub enum Action<'a> {
    SignIn,
    TurnOff,
    Renew(&'a RecoveryCodes),
}

/// Asks for a code if the account has two-factor on. Every sign-in calls this once the password
/// or Google's proof has passed.
pub async fn require(app: &App, request: &Request, user: &User) -> Result<SecondFactor, ApiError> {
    if user.two_factor.is_none() || !user.is_active {
        return Ok(SecondFactor::None);
    }
    let mut fields = request.fields()?;
    let otp = fields.optional("otp", Otp::parse);
    let otp = fields.finish(Some(otp))?.ok_or(ApiError::TwoFactorRequired)?;

    let after = perform(app, user, Some(&otp), Action::SignIn).await?;
    if let (Otp::Recovery(_), Some(two_factor)) = (otp, after.two_factor) {
        app.mailer.notify(user, Notice::RecoveryCodeUsed { left: two_factor.recovery.len() }).await;
    }
    Ok(SecondFactor::Otp)
}

/// Spends `otp` on `action`, and yields the account afterwards. `otp` may be `None` only for a
/// caller who has just entered a right code.
pub async fn perform(
    app: &App,
    user: &User,
    otp: Option<&Otp>,
    action: Action<'_>,
) -> Result<User, ApiError> {
    let refusal = match action {
        Action::SignIn => ApiError::InvalidOtp,
        Action::TurnOff | Action::Renew(_) => ApiError::WrongOtp,
    };
    let (Some(otp), Some(two_factor)) = (otp, &user.two_factor) else {
        return write(app, user, None, action).await?.map_err(refusal);
    };

    let attempt = LockoutCounter::at_two_factor(app, user, two_factor).begin_attempt().await?;
    let after = match write(app, user, Some(otp), action).await? {
        Ok(after) => after,
        Err(why) => {
            if attempt.fail().await {
                app.mailer.notify(user, Notice::TwoFactorLocked).await;
            }
            return Err(refusal(why));
        }
    };
    attempt.clear_count().await;
    if let Otp::Recovery(_) = otp {
        telemetry::audit("recovery_code_used", &user.id);
    }
    Ok(after)
}

/// If another request spends a code first, this reads the account again and starts over.
/// The request's deadline bounds the rounds.
async fn write(
    app: &App,
    user: &User,
    otp: Option<&Otp>,
    action: Action<'_>,
) -> Result<Result<User, OtpRefusal>, Outage> {
    let mut reread = None;
    loop {
        let read = reread.as_ref().unwrap_or(user);
        let Some(current) = &read.two_factor else { return Ok(Err(OtpRefusal::AccountChanged)) };
        let mut next = match otp.map(|otp| current.spending(otp, app.clock.now())) {
            None => current.clone(),
            Some(Ok(left)) => left,
            Some(Err(why)) => return Ok(Err(why)),
        };
        next.write = random::hex::<6>()?;
        if let Action::Renew(codes) = action {
            next.recovery.clone_from(&codes.hashes);
        }

        let next = if matches!(action, Action::TurnOff) { None } else { Some(&next) };
        if let Some(after) = app.users.replace_two_factor(read, next).await? {
            return Ok(Ok(after));
        }
        reread =
            app.users.get(&user.email).await?.filter(|it| it.stamp == user.stamp && it.is_active);
        if reread.is_none() {
            return Ok(Err(OtpRefusal::AccountChanged));
        }
    }
}

//! Checks a two-factor code and spends it, in the same write as whatever it was entered for.

use super::access::Caller;
use super::lockout::LockoutCounter;
use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::token::SecondFactor;
use crate::domain::sessions::two_factor::{AppSecret, Otp, OtpRefusal, RecoveryCodes, TwoFactor};
use crate::domain::user::User;
use crate::services::mail::{Notice, contact_support};
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

const WRONG_FIRST_CODE: &str = "El código no es correcto; escribe los 6 dígitos que muestra tu app para esta \
                                clave, y revisa que la hora de tu teléfono sea automática";

/// Shows that two-factor was checked. Signing a token takes one, and only this file makes them.
#[derive(Clone)]
pub struct Passed(SecondFactor);

impl Passed {
    /// For a token that replaces the caller's. It inherits what that one had, and gains no time.
    pub fn inherited_from(caller: &Caller) -> Self {
        Self(caller.second_factor().clone())
    }

    pub fn into_claims(self) -> SecondFactor {
        self.0
    }
}

/// A sign-in's `otp` field. An error in it counts only if the account asks for a code.
pub struct OtpField(Option<Result<Otp, ValidationError>>);

impl OtpField {
    pub fn read(fields: &Fields) -> Self {
        Self(fields.get("otp").map(Otp::parse))
    }
}

#[derive(Clone, Copy)]
pub enum Action<'a> {
    SignIn,
    TurnOff,
    Renew(&'a RecoveryCodes),
}

/// For a flow that takes no code.
pub fn require_off(user: &User) -> Result<Passed, ApiError> {
    match user.two_factor {
        None => Ok(Passed(SecondFactor::default())),
        Some(_) => Err(ApiError::TwoFactorRequired),
    }
}

/// Asks for a code if the account has two-factor on. A sign-in calls this once the password or
/// Google's proof has passed.
pub async fn require(app: &App, user: &User, otp: &OtpField) -> Result<Passed, ApiError> {
    if !user.is_active {
        let contact = contact_support(app.mailer.support.as_ref());
        let message = format!("Esta cuenta está desactivada; {contact}");
        return Err(ApiError::AccountDisabled.with_message(message));
    }
    if user.two_factor.is_none() {
        return require_off(user);
    }
    let otp = match &otp.0 {
        None => return Err(pointing_to_support(app, ApiError::TwoFactorRequired)),
        Some(Err(error)) => return Err(ApiError::field("otp", error.clone())),
        Some(Ok(otp)) => otp,
    };

    let after = perform(app, user, Some(otp), Action::SignIn).await?;
    let mut claims = SecondFactor::entered_at(app.clock.now());
    if let Otp::Recovery(_) = otp {
        let left = after.recovery_codes_left();
        claims.used_recovery_code = true;
        claims.recovery_stamp = after.recovery_stamp.filter(|_| left == 0);
        app.mailer.notify(user, Notice::RecoveryCodeUsed { left }).await;
    }
    Ok(Passed(claims))
}

/// Checks the app's first code, and returns what the account must store to have two-factor on.
pub async fn require_first_code(
    app: &App,
    user: &User,
    secret: &AppSecret,
    recovery: &RecoveryCodes,
    otp: &Otp,
) -> Result<(TwoFactor, Passed), ApiError> {
    let now = app.clock.now();
    let attempt = LockoutCounter::at_setup(app, user).begin_attempt().await?;
    match TwoFactor::new(secret.clone(), recovery).spending(otp, now) {
        Ok(two_factor) => {
            attempt.clear_count().await;
            Ok((two_factor, Passed(SecondFactor::entered_at(now))))
        }
        Err(why) => {
            attempt.fail().await;
            Err(ApiError::WrongOtp(why).with_message(WRONG_FIRST_CODE))
        }
    }
}

fn pointing_to_support(app: &App, error: ApiError) -> ApiError {
    let contact = contact_support(app.mailer.support.as_ref());
    let message = format!("{}. Si no tienes el teléfono ni códigos, {contact}", error.describe().2);
    error.with_message(message)
}

/// Turns two-factor off, or renews its codes, and yields the account afterwards.
pub async fn manage(
    app: &App,
    caller: &Caller,
    otp: Option<&Otp>,
    action: Action<'_>,
) -> Result<User, ApiError> {
    if otp.is_none() && !caller.second_factor().may_omit_otp(&caller.user, app.clock.now()) {
        return Err(ApiError::field("otp", ValidationError::required()));
    }
    perform(app, &caller.user, otp, action).await
}

/// Spends `otp`, if there is one, on `action`.
async fn perform(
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
            return Err(match why {
                OtpRefusal::WrongRecoveryCode => pointing_to_support(app, refusal(why)),
                _ => refusal(why),
            });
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

//! Which requests need a two-factor code. `otp` checks and spends the code.

pub mod otp;

use self::otp::{Occasion, pointing_to_support};
use super::access::Caller;
use super::{lockout, notices};
use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::two_factor::second_factor::SecondFactor;
use crate::domain::two_factor::{AppSecret, Otp, OtpRefusal, RecoveryCodes, TwoFactor};
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::store::{LockoutKey, SignIn};
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

const WRONG_FIRST_CODE: &str = "El código no es correcto; escribe los 6 dígitos que muestra tu app para esta \
                                clave, y revisa que la hora de tu teléfono sea automática";

/// Shows that two-factor was checked. Signing a token takes one, and only this file makes them.
pub struct Passed(SecondFactor);

impl Passed {
    /// For a token that replaces the caller's. It keeps the time of that one's last code.
    pub fn inherited_from(caller: &Caller) -> Self {
        Self(caller.second_factor().clone())
    }

    pub fn into_claims(self) -> SecondFactor {
        self.0
    }
}

/// A sign-in's `otp` field. An error in it counts only if the account asks for a code.
#[derive(Default)]
pub struct OtpField(Option<Result<Otp, ValidationError>>);

impl OtpField {
    pub fn read(fields: &Fields) -> Self {
        Self(fields.get("otp").map(Otp::parse))
    }
}

/// For a flow that takes no code.
pub fn require_off(user: &User) -> Result<Passed, ApiError> {
    match user.two_factor {
        None => Ok(Passed(SecondFactor::default())),
        Some(_) => Err(ApiError::TwoFactorRequired),
    }
}

/// Stores a sign-in whose password or Google proof has passed, with its code if the account asks for
/// one. `None` if the account has changed since it was read.
pub async fn record_sign_in(
    app: &App,
    user: &User,
    sign_in: &SignIn,
    otp: &OtpField,
) -> Result<Option<(User, Passed)>, ApiError> {
    if !user.is_active {
        let message = format!("Esta cuenta está desactivada; {}", app.mailer.contact_support());
        return Err(ApiError::AccountDisabled.with_message(message));
    }
    if let Ok(passed) = require_off(user) {
        return Ok(app.users.record_sign_in(user, sign_in, None).await?.map(|user| (user, passed)));
    }
    let otp = match &otp.0 {
        None => return Err(pointing_to_support(app, ApiError::TwoFactorRequired)),
        Some(Err(error)) => return Err(ApiError::field("otp", error.clone())),
        Some(Ok(otp)) => otp,
    };

    let (jti, now) = (&sign_in.session.jti, app.clock.now());
    let entered =
        otp::check_and_spend(app, user, jti, Some(otp), Occasion::SignIn(sign_in)).await?;
    let Some(user) = entered else { return Ok(None) };
    let used_recovery_code = matches!(otp, Otp::Recovery(_));
    if used_recovery_code {
        notices::send(app, &user, Notice::RecoveryCodeUsed { left: user.recovery_codes_left() })
            .await;
    }
    let claims = SecondFactor { otp_at: Some(now), used_recovery_code, last_code_session: None };
    let passed = Passed(claims.updated(jti, &user));
    Ok(Some((user, passed)))
}

/// Checks the app's first code, and returns what the account must store to have two-factor on.
pub async fn require_first_code(
    app: &App,
    caller: &Caller,
    secret: &AppSecret,
    recovery: &RecoveryCodes,
    otp: &Otp,
) -> Result<(TwoFactor, Passed), ApiError> {
    let (mut two_factor, now) = (TwoFactor::new(secret.clone(), recovery), app.clock.now());
    let attempt = lockout::begin_attempt(app, LockoutKey::Setup(&caller.user)).await?;
    if let Err(why) = two_factor.spend(otp, &caller.session.jti, now) {
        attempt.fail().await;
        return Err(ApiError::WrongOtp(why).with_message(WRONG_FIRST_CODE));
    }
    attempt.clear_count().await;
    Ok((two_factor, Passed(SecondFactor { otp_at: Some(now), ..SecondFactor::default() })))
}

/// Reads the `otp` of a sensitive change. It is required while two-factor is on, unless the session
/// has just given one.
pub fn read_otp(app: &App, caller: &Caller, step: Occasion, fields: &mut Fields) -> Option<Otp> {
    let (two_factor, now) = (caller.user.two_factor.as_ref()?, app.clock.now());
    let is_repeat = matches!(step, Occasion::Renew(_))
        && two_factor.may_repeat_renewal(&caller.session.jti, now);
    if is_repeat || caller.second_factor().may_omit_otp(two_factor, now) {
        fields.optional("otp", Otp::parse)
    } else {
        fields.required("otp", Otp::parse)
    }
}

/// Spends what [`read_otp`] has read, if anything. Call it last before the change, so that no
/// refusal wastes a code.
pub async fn confirm(app: &App, caller: &Caller, otp: Option<&Otp>) -> Result<Passed, ApiError> {
    if otp.is_none() {
        return Ok(Passed::inherited_from(caller));
    }
    let user = spend_for_change(app, caller, otp, Occasion::Confirm).await?;
    Ok(Passed(caller.second_factor().clone().updated(&caller.session.jti, &user)))
}

/// Spends `otp`, if there is one, and returns the account afterwards.
pub async fn spend_for_change(
    app: &App,
    caller: &Caller,
    otp: Option<&Otp>,
    step: Occasion<'_>,
) -> Result<User, ApiError> {
    let changed = otp::check_and_spend(app, &caller.user, &caller.session.jti, otp, step).await?;
    changed.ok_or(ApiError::WrongOtp(OtpRefusal::AccountChanged))
}

//! Two-factor authentication: turning it on and off, and renewing its recovery codes.

use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::QrCode;
use qrcode::render::svg;
use serde_json::json;

use crate::account::access::Caller;
use crate::account::identity::Confirmation;
use crate::account::two_factor::otp::Occasion;
use crate::account::{notices, session, two_factor};
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::two_factor::{AppSecret, Otp, RecoveryCodes};
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const TURNED_OFF: &str = "La verificación en dos pasos está desactivada";
const NOT_ON: &str =
    "La verificación en dos pasos está desactivada; actívala para recibir códigos de recuperación";

pub async fn status(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (two_factor, left) = (caller.user.two_factor.as_ref(), caller.user.recovery_codes_left());
    let mut data = json!({"enabled": two_factor.is_some(), "recoveryCodesLeft": left});
    if let Some(two_factor) = two_factor {
        data["recoveryCodesId"] = two_factor.recovery_id.as_str().into();
        if two_factor.may_repeat_renewal(&caller.session.jti, app.clock.now()) {
            data["mayRepeatRenewal"] = true.into();
        }
        if caller.second_factor().has_last_code(two_factor) {
            data["hasLastCode"] = true.into();
        }
    }
    Ok(reply::with_data("Estado de la verificación en dos pasos obtenido", data))
}

pub async fn setup(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    refuse_unless_ready(user)?;
    let confirmation = Confirmation::read(&mut fields);
    let confirmed = fields.finish(confirmation)?.check(app, request.client(), user).await?;
    let secret = confirmed.then(begin_setup(app, &caller)).await?;

    let no_qr_code =
        || Outage::new("two-factor setup", "its QR code could not be made", "report this as a bug");
    let uri = secret.uri(&user.email).ok_or_else(no_qr_code)?;
    let picture = QrCode::new(&uri).map_err(|_| no_qr_code())?.render::<svg::Color>().build();
    let qr_code = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(picture));
    Ok(reply::ok(
        "Escanea el código con tu app de autenticación y escribe los 6 dígitos que muestre",
        json!({"data": {"secret": secret.as_str(), "uri": uri, "qrCode": qr_code}}),
    ))
}

async fn begin_setup(app: &App, caller: &Caller) -> Result<AppSecret, Outage> {
    let (fresh, now) = (AppSecret::generate()?, app.clock.now());
    let mut setups = app.state.setups(&caller.user).await?;
    setups.change(|setups| setups.begin(&caller.session.jti, &fresh, now)).await
}

pub async fn enable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, now) = (&caller.user, app.clock.now());
    let otp = request.fields()?.only("otp", Otp::parse)?;
    refuse_unless_ready(user)?;
    let setups = app.state.setups(user).await?;
    let secret =
        setups.value().pending(&caller.session.jti, now).ok_or(ApiError::TwoFactorNotSetUp)?;

    let recovery = RecoveryCodes::generate()?;
    let (two_factor, passed) =
        two_factor::require_first_code(app, &caller, secret, &recovery, &otp).await?;

    let session = session::new_session(app, request.client()).await?;
    let user = app
        .users
        .enable_two_factor(user, &two_factor, &session)
        .await?
        .ok_or(ApiError::InvalidToken)?;
    telemetry::audit("two_step_enabled", &user.id);
    let (auth, ..) = tokio::join!(
        session::sign_token(app, &user, &session, passed),
        best_effort(setups.delete()),
        notices::send(app, &user, Notice::TwoFactorOn),
    );
    let mut data = json!(auth?);
    data["recoveryCodes"] = recovery.shown.into();
    data["recoveryCodesId"] = recovery.id.into();
    Ok(reply::ok(
        "Verificación en dos pasos activada. Guarda tus códigos de recuperación: no volverás a verlos",
        json!({"data": data}),
    ))
}

fn refuse_unless_ready(user: &User) -> Result<(), ApiError> {
    if user.two_factor.is_some() {
        return Err(ApiError::TwoFactorAlreadyOn);
    }
    // A squatter could otherwise turn two-factor on, and lock the mailbox's owner out.
    if user.mailbox_proved { Ok(()) } else { Err(ApiError::EmailNotVerified) }
}

pub async fn disable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    if caller.user.two_factor.is_none() {
        return Ok(reply::ok(TURNED_OFF, Profile::of(app, &caller.user)));
    }
    let user = confirm_and_change(app, request, &caller, fields, Occasion::TurnOff).await?;
    telemetry::audit("two_step_disabled", &user.id);
    notices::send(app, &user, Notice::TwoFactorOff).await;
    Ok(reply::ok(TURNED_OFF, Profile::of(app, &user)))
}

pub async fn renew_recovery_codes(
    app: &App,
    request: &Request,
    caller: Caller,
) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    if caller.user.two_factor.is_none() {
        return Err(ApiError::TwoFactorNotSetUp.with_message(NOT_ON));
    }
    let codes = RecoveryCodes::generate()?;
    let user = confirm_and_change(app, request, &caller, fields, Occasion::Renew(&codes)).await?;
    telemetry::audit("recovery_codes_renewed", &user.id);
    notices::send(app, &user, Notice::RecoveryCodesRenewed).await;
    Ok(reply::ok(
        "Guarda tus códigos de recuperación nuevos: no volverás a verlos. Los anteriores ya no sirven",
        json!({"data": {"recoveryCodes": codes.shown, "recoveryCodesId": codes.id}}),
    ))
}

/// Checks the password or Google's proof, and then `otp`.
async fn confirm_and_change(
    app: &App,
    request: &Request,
    caller: &Caller,
    mut fields: Fields,
    action: Occasion<'_>,
) -> Result<User, ApiError> {
    let otp = two_factor::read_otp(app, caller, action, &mut fields);
    let confirmation = Confirmation::read(&mut fields);
    let confirmation = fields.finish(confirmation)?;
    let confirmed = confirmation.check(app, request.client(), &caller.user).await?;
    confirmed.then(two_factor::spend_for_change(app, caller, otp.as_ref(), action)).await
}

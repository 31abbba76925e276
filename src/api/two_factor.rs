//! Two-factor authentication: turning it on and off, and renewing its recovery codes.

use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::QrCode;
use qrcode::render::svg;
use serde_json::json;

use crate::account::access::Caller;
use crate::account::identity::Confirmation;
use crate::account::session;
use crate::account::two_factor::{self, Action};
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::sessions::two_factor::{AppSecret, Otp, RecoveryCodes};
use crate::services::deadline::best_effort;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const NOT_VERIFIED_BY_OWNER: &str = "Aún no has demostrado que este email es tuyo; entra una vez con Google, \
                                     o restablece tu contraseña";
const TURNED_OFF: &str = "La verificación en dos pasos está desactivada";
const NOT_ON: &str =
    "La verificación en dos pasos está desactivada; actívala para recibir códigos de recuperación";

pub async fn status(_: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let enabled = caller.user.two_factor.is_some();
    let data = json!({"enabled": enabled, "recoveryCodesLeft": caller.user.recovery_codes_left()});
    Ok(reply::ok("Estado de la verificación en dos pasos obtenido", json!({"data": data})))
}

pub async fn setup(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, fields, now) = (&caller.user, request.fields()?, app.clock.now());
    if user.two_factor.is_some() {
        return Err(ApiError::TwoFactorAlreadyOn);
    }
    // Require a verified address: otherwise a squatter could turn on two-factor and lock its owner out.
    if !user.is_email_verified {
        return Err(ApiError::EmailNotVerified);
    }
    if !user.is_verified_by_owner() {
        return Err(ApiError::EmailNotVerified.with_message(NOT_VERIFIED_BY_OWNER));
    }
    Confirmation::read(fields)?.check(app, request.client(), user, ApiError::WrongPassword).await?;

    let fresh = AppSecret::generate()?;
    let mut setups = app.state.setups(user, now).await?;
    let secret = setups.change(|setups| setups.begin(&caller.token, &fresh, now)).await?;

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

pub async fn enable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, now) = (&caller.user, app.clock.now());
    let otp = request.fields()?.only("otp", Otp::parse)?;
    if user.two_factor.is_some() {
        return Err(ApiError::TwoFactorAlreadyOn);
    }
    let setups = app.state.setups(user, now).await?;
    let secret = setups.value().pending(&caller.token, now).ok_or(ApiError::TwoFactorNotSetUp)?;

    let recovery = RecoveryCodes::generate()?;
    let (two_factor, passed) =
        two_factor::require_first_code(app, user, secret, &recovery, &otp).await?;

    let session = session::new_session(app, request.client(), user)?;
    let user = app
        .users
        .enable_two_factor(user, &two_factor, &session)
        .await?
        .ok_or(ApiError::InvalidToken)?;
    telemetry::audit("two_step_enabled", &user.id);
    let (auth, ..) = tokio::join!(
        session::open(app, &user, &session, passed),
        best_effort(setups.delete()),
        app.mailer.notify(&user, Notice::TwoFactorOn),
    );
    let mut data = json!(auth?);
    data["recoveryCodes"] = recovery.shown.into();
    Ok(reply::ok(
        "Verificación en dos pasos activada. Guarda tus códigos de recuperación: no volverás a verlos",
        json!({"data": data}),
    ))
}

pub async fn disable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    if caller.user.two_factor.is_none() {
        return Ok(reply::ok(TURNED_OFF, Profile::of(app, &caller.user)));
    }
    let otp = confirm_and_read_otp(app, request, &caller, fields).await?;
    let user = two_factor::manage(app, &caller, otp.as_ref(), Action::TurnOff).await?;
    telemetry::audit("two_step_disabled", &user.id);
    app.mailer.notify(&user, Notice::TwoFactorOff).await;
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
    let otp = confirm_and_read_otp(app, request, &caller, fields).await?;
    let codes = RecoveryCodes::generate()?;
    let user = two_factor::manage(app, &caller, otp.as_ref(), Action::Renew(&codes)).await?;
    telemetry::audit("recovery_codes_renewed", &user.id);
    app.mailer.notify(&user, Notice::RecoveryCodesRenewed).await;
    Ok(reply::ok(
        "Guarda tus códigos de recuperación nuevos: no volverás a verlos. Los anteriores ya no sirven",
        json!({"data": {"recoveryCodes": codes.shown}}),
    ))
}

/// Checks the password or Google's proof, and reads `otp`, which some sessions may leave out.
async fn confirm_and_read_otp(
    app: &App,
    request: &Request,
    caller: &Caller,
    mut fields: Fields,
) -> Result<Option<Otp>, ApiError> {
    let otp = if caller.second_factor().may_omit_otp(&caller.user, app.clock.now()) {
        fields.optional("otp", Otp::parse)
    } else {
        fields.required("otp", Otp::parse)
    };
    let confirmation = Confirmation::read(fields)?;
    confirmation.check(app, request.client(), &caller.user, ApiError::WrongPassword).await?;
    Ok(otp)
}

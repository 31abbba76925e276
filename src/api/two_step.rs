//! Turning the second step on and off.

use base64::prelude::{BASE64_STANDARD, Engine};
use qrcode::QrCode;
use qrcode::render::svg;
use serde_json::json;

use crate::account::access::Caller;
use crate::account::lockout::Tries;
use crate::account::second_step::{self, Spend};
use crate::account::{identity, session};
use crate::app::App;
use crate::domain::clock::{HOUR, Seconds};
use crate::domain::outage::Outage;
use crate::domain::sessions::two_step::{AppSecret, Otp, TwoStep};
use crate::services::deadline::tidy_up;
use crate::services::mail::Notice;
use crate::store::Setup;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const SETUP_LIFETIME: Seconds = HOUR;
const ONLY_VOUCHED: &str = "Aún no has demostrado que este email es tuyo; entra una vez con Google, \
                            o restablece tu contraseña";
const TURNED_OFF: &str = "La verificación en dos pasos está desactivada";

pub async fn setup(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, fields, now) = (&caller.user, request.fields()?, app.clock.now());
    if user.two_step.is_some() {
        return Err(ApiError::TwoStepAlreadyOn);
    }
    // Or a squatter could lock the address's owner out for good.
    if !user.is_proved() {
        let refusal = ApiError::EmailNotVerified;
        return Err(if user.is_email_verified { refusal.saying(ONLY_VOUCHED) } else { refusal });
    }
    identity::confirm_either(app, request, user, fields, ApiError::WrongPassword).await?;

    let setup = Setup { secret: AppSecret::generate()?, until: now + SETUP_LIFETIME };
    let unshown =
        || Outage::new("the second step", "its QR code could not be made", "report this as a bug");
    let uri = setup.secret.uri(&user.email).ok_or_else(unshown)?;
    let picture = QrCode::new(&uri).map_err(|_| unshown())?.render::<svg::Color>().build();
    let qr_code = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(picture));
    app.state.setup(user, now).await?.change(|pending| pending.clone_from(&setup)).await?;
    Ok(reply::ok(
        "Escanea el código con tu app de autenticación y escribe los 6 dígitos que muestre",
        json!({"data": {"secret": setup.secret.as_str(), "uri": uri, "qrCode": qr_code}}),
    ))
}

pub async fn enable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, otp, now) =
        (&caller.user, request.fields()?.only("otp", Otp::parse)?, app.clock.now());
    if user.two_step.is_some() {
        return Err(ApiError::TwoStepAlreadyOn);
    }
    let pending = app.state.setup(user, now).await?;
    if now >= pending.value().until {
        return Err(ApiError::TwoStepNotSetUp);
    }
    let counted = Tries::at_setup(app, user).count().await?;
    let Some((step, codes)) = TwoStep::begin(pending.value().secret.clone(), &otp, now)? else {
        counted.fail().await;
        return Err(ApiError::WrongOtp);
    };
    counted.clear_count().await;

    let device = session::device(app, request, user)?;
    let user =
        app.users.enable_two_step(user, &step, &device).await?.ok_or(ApiError::InvalidToken)?;
    telemetry::audit("two_step_enabled", &user.id);
    let (session, ..) = tokio::join!(
        session::open(app, &user, &device),
        tidy_up(pending.delete()),
        app.mailer.notify(&user, Notice::TwoStepOn),
    );
    let mut data = json!(session?);
    data["recoveryCodes"] = codes.into();
    Ok(reply::ok(
        "Verificación en dos pasos activada. Guarda tus códigos de recuperación: no volverás a verlos",
        json!({"data": data}),
    ))
}

pub async fn disable(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    let Some(step) = &user.two_step else { return Ok(reply::ok(TURNED_OFF, Profile::from(user))) };
    let otp = fields.required("otp", Otp::parse);
    // It reports the faults of all fields.
    identity::confirm_either(app, request, user, fields, ApiError::WrongPassword).await?;

    let otp = otp.ok_or(ApiError::WrongOtp)?;
    let user = second_step::spend(app, user, step, &otp, Spend::ToTurnOff)
        .await?
        .ok_or(ApiError::WrongOtp)?;
    telemetry::audit("two_step_disabled", &user.id);
    app.mailer.notify(&user, Notice::TwoStepOff).await;
    Ok(reply::ok(TURNED_OFF, Profile::from(&user)))
}

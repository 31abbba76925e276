//! Password reset: mails a code, and sets a new password when it comes back.

use crate::account::captcha::{self, CaptchaToken};
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::{breaches, imported, networks};
use crate::app::App;
use crate::domain::codes::binding::AccountBinding;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, CodeDigest, Purpose::Reset};
use crate::domain::fields::email::Email;
use crate::domain::fields::password::Password;
use crate::domain::survival::{Event, Kind};
use crate::domain::user::{Provider, User};
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const USED_OR_WRONG: &str = "El código no es válido o ya se usó. Si acabas de restablecer tu contraseña, inicia \
                             sesión; si no, usa el del último correo o pide uno nuevo";

pub async fn forgot(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    let captcha_token = CaptchaToken::read(&fields);
    let typed = fields.only("email", Email::parse)?;
    captcha::verify(app, request.client(), &captcha_token).await?;
    let user = imported::find(&app.users, &typed).await?;
    let email = user.as_ref().map_or(typed, |user| user.email.clone());
    let active = user.filter(|user| user.is_active);
    let grant = active.map(|user| Grant::Reset(AccountBinding::of(&user, Reset)));
    Codes::of(app, &email, Reset).send(&email, grant).await?;
    Ok(reply::ok("Si existe una cuenta con este email, te enviamos un código", ()))
}

pub async fn verify_code(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let (email, code) = fields.finish((email, code))?;

    let (user, digest) = check_code(app, email, &code).await?;
    Codes::of(app, &user.email, Reset).refund(&digest).await;
    Ok(reply::ok("Código verificado", ()))
}

pub async fn reset(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.required("password", Password::parse_new);
    let (email, code, password) = fields.finish((email, code, password))?;

    let permit = app.hasher.reserve()?;
    let (mut user, digest) = check_code(app, email, &code).await?;
    let hash = breaches::hash_unless_listed(app, permit, "password", &password).await;
    if hash.is_err() {
        Codes::of(app, &user.email, Reset).refund(&digest).await;
    }
    let hash = hash?;
    let by_google = imported::awaits_google(app, &user).await?;
    let provider = if by_google { Provider::Google } else { user.provider };
    if Event::Reset.ends(Kind::KnownNetworks, &user) {
        user.networks.clear();
    }
    let networks = networks::with_caller(app, request.client(), &user).await?;
    // This one write spends the code, lifts the lockout and ends every token.
    let user = app.users.reset_password(&user, &hash, &networks, provider).await?;
    let user = user.ok_or_else(used_or_wrong)?;
    telemetry::audit("password_reset", &user.id);
    let codes = Codes::of(app, &user.email, Reset);
    tokio::join!(codes.retire(&digest), app.mailer.notify(&user, Notice::PasswordReset));
    Ok(reply::ok("Contraseña restablecida; inicia sesión con la nueva", ()))
}

/// The account that the code was sent for, unless something has ended the code since.
async fn check_code(app: &App, typed: Email, code: &Code) -> Result<(User, CodeDigest), ApiError> {
    let email = imported::stored_form(&app.users, typed).await?;
    let (binding, digest) = match Codes::of(app, &email, Reset).verify(code).await {
        Ok(VerifiedCode { grant: Grant::Reset(binding), digest, .. }) => (binding, digest),
        Ok(_) | Err(ApiError::InvalidCode) => return Err(used_or_wrong()),
        Err(error) => return Err(error),
    };
    let user = app
        .users
        .get(&email)
        .await?
        .filter(|user| user.is_active && binding.still_matches(user, Reset));
    Ok((user.ok_or_else(used_or_wrong)?, digest))
}

fn used_or_wrong() -> ApiError {
    ApiError::InvalidCode.with_message(USED_OR_WRONG)
}

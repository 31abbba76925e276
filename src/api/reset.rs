//! Password reset: mails a code, and sets a new password when it comes back.

use crate::account::codes::{Codes, VerifiedCode};
use crate::account::{breaches, captcha, imported, networks};
use crate::app::App;
use crate::domain::codes::code::{Code, Purpose::Reset};
use crate::domain::fields::email::Email;
use crate::domain::fields::password::Password;
use crate::domain::user::{Provider, User};
use crate::services::hasher::HashPermit;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const RESET: &str = "Contraseña restablecida; inicia sesión con la nueva";
const USED_OR_WRONG: &str = "El código no es válido o ya se usó. Si acabas de restablecer tu contraseña, inicia \
                             sesión; si no, usa el del último correo o pide uno nuevo";

pub async fn forgot(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    let captcha_token = captcha::token(&fields);
    let typed = fields.only("email", Email::parse)?;
    captcha::require(app, request.client(), &captcha_token).await?;
    let user = imported::find(&app.users, &typed).await?;
    let email = user.as_ref().map_or(typed, |user| user.email.clone());
    let active = user.filter(|user| user.is_active);
    let codes = Codes::of(app, &email, Reset);
    codes.send(&email, |pending, new_code| pending.issue_reset(active.as_ref(), new_code)).await?;
    Ok(reply::ok("Si existe una cuenta con este email, te enviamos un código", ()))
}

pub async fn verify_code(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let (email, code) = fields.finish((email, code))?;

    let email = imported::stored_form(&app.users, email).await?;
    let verified = check_code(app, &email, &code).await?;
    verified.use_for(account_of(app, &verified)).await?;
    verified.refund().await;
    Ok(reply::ok("Código verificado", ()))
}

pub async fn reset(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.required("password", Password::parse_new);
    let (email, code, password) = fields.finish((email, code, password))?;

    let permit = app.hasher.reserve()?;
    let email = imported::stored_form(&app.users, email).await?;
    let verified = check_code(app, &email, &code).await?;
    let change = set_password(app, request.client(), &verified, permit, &password);
    let (user, notice) = verified.use_for(change).await?;
    telemetry::audit("password_reset", &user.id);
    tokio::join!(verified.retire(), app.mailer.notify(&user, notice));
    Ok(reply::ok(RESET, ()))
}

/// One write spends the code, lifts the lockout and revokes every session. Returns the account
/// afterwards, and the notice for its user.
async fn set_password(
    app: &App,
    client: Client<'_>,
    code: &VerifiedCode<'_>,
    permit: HashPermit<'_>,
    password: &Password,
) -> Result<(User, Notice<'static>), ApiError> {
    let user = account_of(app, code).await?;
    let hash = breaches::hash_unless_listed(app, permit, "password", password).await?;
    let by_google = imported::awaits_google(app, &user).await?;
    let provider = if by_google { Provider::Google } else { user.provider };
    let network = networks::of_caller(app, client, &user).await?;
    let after = app.users.reset_password(&user, &hash, &network, provider).await?;
    let notice = Notice::PasswordReset { is_first_proof: !user.mailbox_proved };
    Ok((after.ok_or_else(used_or_wrong)?, notice))
}

async fn check_code<'a>(
    app: &'a App,
    email: &'a Email,
    code: &Code,
) -> Result<VerifiedCode<'a>, ApiError> {
    match Codes::of(app, email, Reset).verify(code).await {
        Err(ApiError::InvalidCode) => Err(used_or_wrong()),
        outcome => outcome,
    }
}

/// The account that the code was sent for, unless something has revoked the code since.
async fn account_of(app: &App, code: &VerifiedCode<'_>) -> Result<User, ApiError> {
    let user = app.users.get(code.mailbox()).await?;
    user.filter(|user| user.is_active && code.challenge().is_for(user)).ok_or_else(used_or_wrong)
}

fn used_or_wrong() -> ApiError {
    ApiError::InvalidCode.with_message(USED_OR_WRONG)
}

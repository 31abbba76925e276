//! Setting a new password with a mailed code.

use crate::account::codes::{Codes, Unlocked};
use crate::account::imported;
use crate::app::App;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, CodeDigest, Purpose::Reset};
use crate::domain::fields::email::Email;
use crate::domain::fields::password::Password;
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const USED_OR_WRONG: &str = "El código no es válido o ya se usó. Si acabas de restablecer tu contraseña, inicia \
                             sesión; si no, usa el del último correo o pide uno nuevo";

pub async fn forgot(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let typed = request.fields()?.only("email", Email::parse)?;
    let user = imported::find(&app.users, &typed).await?;
    let email = user.as_ref().map_or(typed, |user| user.email.clone());
    let active = user.filter(|user| user.is_active);
    let grant = active.map(|user| Grant::Reset { first_name: user.first_name, stamp: user.stamp });
    Codes::of(app, &email, Reset).send(&email, |_| grant.clone()).await?;
    Ok(reply::ok("Si existe una cuenta con este email, te enviamos un código", ()))
}

pub async fn verify_code(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let (email, code) = fields.finish((email, code))?;

    let (user, digest) = unlock(app, email, &code).await?;
    Codes::of(app, &user.email, Reset).refund(&digest).await;
    Ok(reply::ok("Código verificado", ()))
}

pub async fn reset(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.required("password", Password::parse_new);
    let (email, code, password) = fields.finish((email, code, password))?;

    let ticket = app.hasher.ticket()?;
    let (user, digest) = unlock(app, email, &code).await?;
    let hash = ticket.hash(&password).await?;
    // The new stamp in this write ends the code, the lockout and every token.
    let user = app.users.reset_password(&user, &hash).await?.ok_or_else(used_or_wrong)?;
    telemetry::audit("password_reset", &user.id);
    let codes = Codes::of(app, &user.email, Reset);
    tokio::join!(codes.retire(&digest), app.mailer.notify(&user, Notice::PasswordReset));
    Ok(reply::ok("Contraseña restablecida; inicia sesión con la nueva", ()))
}

/// The account that the code was sent for, unless it has since been reset or replaced.
async fn unlock(app: &App, typed: Email, code: &Code) -> Result<(User, CodeDigest), ApiError> {
    let email = imported::stored_form(&app.users, typed).await?;
    let (stamp, digest) = match Codes::of(app, &email, Reset).judge(code).await {
        Ok(Unlocked { grant: Grant::Reset { stamp, .. }, digest, .. }) => (stamp, digest),
        Ok(_) | Err(ApiError::InvalidCode) => return Err(used_or_wrong()),
        Err(error) => return Err(error),
    };
    let user = app.users.get(&email).await?.filter(|user| user.is_active && user.stamp == stamp);
    Ok((user.ok_or_else(used_or_wrong)?, digest))
}

fn used_or_wrong() -> ApiError {
    ApiError::InvalidCode.saying(USED_OR_WRONG)
}

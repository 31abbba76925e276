//! Password reset: mails a code, and sets a new password when it comes back.

use crate::account::codes::{Codes, VerifiedCode};
use crate::account::{access, breaches, captcha, imported, networks};
use crate::app::App;
use crate::domain::codes::code::{Code, Purpose::Reset};
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::survival::Event;
use crate::domain::user::{Provider, User};
use crate::services::mail::{DATA_ERASED, Notice};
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
    codes.send(&email, |pending, draw| pending.issue_reset(active.as_ref(), draw)).await?;
    Ok(reply::ok("Si existe una cuenta con este email, te enviamos un código", ()))
}

pub async fn verify_code(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let (email, code) = fields.finish((email, code))?;

    let (_, verified) = check_code(app, email, &code).await?;
    Codes::of(app, verified.mailbox(), Reset).refund(&verified).await;
    Ok(reply::ok("Código verificado", ()))
}

pub async fn reset(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.required("password", Password::parse_new);
    let (email, code, password) = fields.finish((email, code, password))?;

    let permit = app.hasher.reserve()?;
    let (user, verified) = check_code(app, email, &code).await?;
    let codes = Codes::of(app, verified.mailbox(), Reset);
    let hash = breaches::hash_unless_listed(app, permit, "password", &password).await;
    let hash = codes.refund_if_refused(&verified, hash).await?;

    let mut written = write(app, request.client(), user, &hash).await?;
    if written.is_none() {
        // The mailbox may just have been proved in another way, which leaves the code good.
        written = write(app, request.client(), account_of(app, &verified).await?, &hash).await?;
    }
    let (user, erased_data) = written.ok_or_else(used_or_wrong)?;
    telemetry::audit("password_reset", &user.id);
    tokio::join!(
        codes.retire(&verified),
        app.mailer.notify(&user, Notice::PasswordReset { erased_data })
    );
    Ok(reply::ok(
        &if erased_data { format!("{RESET}. {DATA_ERASED}") } else { RESET.to_owned() },
        (),
    ))
}

/// This one write spends the code, lifts the lockout and revokes every session. It returns the account
/// afterwards, and whether personal data was erased.
async fn write(
    app: &App,
    client: Client<'_>,
    mut user: User,
    hash: &PasswordHash,
) -> Result<Option<(User, bool)>, ApiError> {
    // Whoever has both the mailbox and a session is the person whose data this is.
    if user.may_be_squatted {
        let caller = access::optional_caller(app, client).await?;
        user.may_be_squatted = caller.is_none_or(|caller| caller.user.id != user.id);
    }
    let by_google = imported::awaits_google(app, &user).await?;
    let provider = if by_google { Provider::Google } else { user.provider };
    let network = networks::of_caller(app, client, &user).await?;
    let after = app.users.reset_password(&user, hash, &network, provider).await?;
    Ok(after.map(|after| (after, Event::Reset.erases_data_of(&user))))
}

async fn check_code(
    app: &App,
    typed: Email,
    code: &Code,
) -> Result<(User, VerifiedCode), ApiError> {
    let email = imported::stored_form(&app.users, typed).await?;
    match Codes::of(app, &email, Reset).verify(code).await {
        Ok(verified) => Ok((account_of(app, &verified).await?, verified)),
        Err(ApiError::InvalidCode) => Err(used_or_wrong()),
        Err(error) => Err(error),
    }
}

/// The account that the code was sent for, unless something has revoked the code since.
async fn account_of(app: &App, code: &VerifiedCode) -> Result<User, ApiError> {
    let user = app.users.get(code.mailbox()).await?;
    user.filter(|user| user.is_active && code.challenge().is_for(user)).ok_or_else(used_or_wrong)
}

fn used_or_wrong() -> ApiError {
    ApiError::InvalidCode.with_message(USED_OR_WRONG)
}

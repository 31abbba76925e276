//! Mails the code of a registration or an invitation. The form waits in the state table until the code
//! comes back to `redeem`.

use serde_json::json;

use super::abuse_checks::{AbuseChecks, Cleared};
use super::authorize::{AuthorizedSignup, Sender, authorize};
use super::form::{SignupForm, SignupRoute};
use super::invitation;
use crate::account::codes::Codes;
use crate::account::{captcha, imported, networks, new_address};
use crate::app::App;
use crate::domain::codes::code::Purpose;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::user::NewUser;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const CODE_SENT: &str = "Te enviamos un código de verificación; revisa tu correo";
const INVITED: &str = "Enviamos la invitación; su código sirve una semana";
const RESENT: &str = "Si hay un registro pendiente con este email, te enviamos un código nuevo";

/// With an admin's token the form is an invitation, whatever its role.
pub async fn start(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let client = request.client();
    let form = SignupForm::read(app, client, request.fields()?, SignupRoute::RegisterWithCode)?;
    let signup = authorize(app, client, form).await?;
    if signup.password.is_none() && !signup.is_sent_by_admin() {
        return Err(ApiError::PasswordRequired);
    }
    let codes = match signup.sender() {
        Sender::Admin { full_name } => Codes::of_invitation(app, &signup.email, full_name),
        Sender::User => Codes::of(app, &signup.email, Purpose::Registration),
    };
    codes.check_mailer()?;

    checks.run_before_hash_if_needed(&signup).await?;
    let (hash, cleared) = tokio::join!(biased; hash_if_free(app, &signup), checks.run(&signup));
    // The checks' refusal comes first, so that a bot does not learn which addresses are taken.
    let cleared = cleared?;
    mail_code(app, client, &codes, &signup, hash?, cleared).await
}

async fn mail_code(
    app: &App,
    client: Client<'_>,
    codes: &Codes<'_>,
    signup: &AuthorizedSignup,
    password_hash: Option<PasswordHash>,
    _: Cleared,
) -> Result<Reply, ApiError> {
    let email = &signup.email;
    let new_user = NewUser { password_hash, ..signup.new_user.clone() };
    if signup.is_sent_by_admin() {
        codes.send(email, |pending, new_code| pending.invite(&new_user, new_code)).await?;
        return Ok(reply::ok(INVITED, json!({"email": email})));
    }
    let network = networks::digests(app, client, email.as_str()).await?;
    codes
        .send(email, |pending, new_code| pending.issue_for_form(&network, &new_user, new_code))
        .await?;
    Ok(reply::ok(CODE_SENT, json!({"email": email})))
}

/// The read only saves a hash and a mail. The put decides, once the code comes back.
async fn hash_if_free(app: &App, form: &SignupForm) -> Result<Option<PasswordHash>, ApiError> {
    if imported::find_by_mailbox(&app.users, &form.email).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }
    let Some(password) = &form.password else { return Ok(None) };
    hash_for(app, &form.email, password).await.map(Some)
}

/// All of an address's forms get one salt, so that their hashes show which have the same password.
pub(super) async fn hash_for(
    app: &App,
    email: &Email,
    password: &Password,
) -> Result<PasswordHash, ApiError> {
    let permit = app.hasher.reserve()?;
    let salt = app.secrets.with_current(|secret| secret.salt(email.as_str())).await?;
    Ok(permit.hash_with(password, salt).await?)
}

pub async fn resend(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, fields) = (request.client(), request.fields()?);
    let captcha_token = captcha::token(&fields);
    let email = fields.only("email", Email::parse)?;
    invitation::require_if_closed(app, &email).await?;
    new_address::refuse_blocked(app, "email", &email)?;
    captcha::require(app, client, &captcha_token).await?;
    let free = imported::find_by_mailbox(&app.users, &email).await?.is_none();
    let network = networks::digests(app, client, email.as_str()).await?;
    let codes = Codes::of(app, &email, Purpose::Registration);
    codes.send(&email, |pending, new_code| pending.resend(&network, free, new_code)).await?;
    Ok(reply::ok(&with_next_step(app, RESENT), ()))
}

/// Appends advice that is the same whether or not the address has an account.
pub(super) fn with_next_step(app: &App, message: &str) -> String {
    let ask_again =
        if app.policy.signups_closed { "pide otra invitación" } else { "regístrate de nuevo" };
    format!(
        "{message}. Si no llega, {ask_again}; si ya tienes cuenta, puedes iniciar sesión o restablecer tu contraseña, y verificar tu email en Mi cuenta"
    )
}

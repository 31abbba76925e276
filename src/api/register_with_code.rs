//! Registration by mailed code. The form waits in the state table, and the account is created only
//! when the code comes back.

use serde_json::json;

use crate::account::codes::{Codes, VerifiedCode};
use crate::account::consent::{self, TERMS_FIELD};
use crate::account::{captcha, imported, networks, new_address, own_password};
use crate::app::App;
use crate::domain::codes::applicants::Candidates;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::consent::Consent;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sessions::credential::Credential;
use crate::domain::user::NewUser;
use crate::signup::abuse_checks::AbuseChecks;
use crate::signup::authorize::{authorize, refuse_if_closed};
use crate::signup::create::{REGISTERED, create_account};
use crate::signup::form::{SignupForm, SignupRoute};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const CODE_SENT: &str = "Te enviamos un código de verificación; revisa tu correo";
const INVITED: &str = "Enviamos la invitación; su código sirve una semana";
const RESENT: &str = "Si hay un registro pendiente con este email, te enviamos un código nuevo";
const ALREADY_DONE: &str = "Este email ya tiene una cuenta; puedes iniciar sesión. Si no la creaste tú, \
                            restablece la contraseña y será tuya";
/// With an admin's token the form is an invitation, whatever its role.
pub async fn start(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let client = request.client();
    let form = SignupForm::read(app, client, request.fields()?, SignupRoute::RegisterWithCode)?;
    let signup = authorize(app, client, form).await?;
    let (email, is_invitation) = (&signup.email, signup.is_sent_by_admin());
    if signup.password.is_none() && !is_invitation {
        return Err(ApiError::PasswordRequired);
    }
    let purpose = if is_invitation { Purpose::Invitation } else { Purpose::Registration };
    let codes = Codes::of(app, email, purpose);
    codes.check_mailer()?;

    let hash = checks.run_during_hash(&signup, hash_if_free(app, &signup)).await?;

    let new_user = NewUser { password_hash: hash, ..signup.new_user.clone() };
    if is_invitation {
        codes.send(email, |pending, draw| pending.invite(&new_user, draw)).await?;
        return Ok(reply::ok(INVITED, json!({"email": email})));
    }
    let network = networks::digests(app, client, email.as_str()).await?;
    codes.send(email, |pending, draw| pending.apply(&network, &new_user, draw)).await?;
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
async fn hash_for(app: &App, email: &Email, password: &Password) -> Result<PasswordHash, ApiError> {
    let permit = app.hasher.reserve()?;
    let salt = app.secrets.sign(|secret| secret.salt(email.as_str())).await?;
    Ok(permit.hash_with(password, salt).await?)
}

pub async fn resend(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, fields) = (request.client(), request.fields()?);
    let captcha_token = captcha::token(&fields);
    let email = fields.only("email", Email::parse)?;
    refuse_if_closed(app, &email).await?;
    new_address::refuse_blocked(app, "email", &email)?;
    captcha::require(app, client, &captcha_token).await?;
    let free = imported::find_by_mailbox(&app.users, &email).await?.is_none();
    let network = networks::digests(app, client, email.as_str()).await?;
    let codes = Codes::of(app, &email, Purpose::Registration);
    codes.send(&email, |pending, draw| pending.resend(&network, free, draw)).await?;
    Ok(reply::ok(&with_next_step(app, RESENT), ()))
}

/// It serves with or without an account at the address, so that a made-up code does not tell which.
fn with_next_step(app: &App, message: &str) -> String {
    let ask_again =
        if app.policy.signups_closed { "pide otra invitación" } else { "regístrate de nuevo" };
    format!(
        "{message}. Si no llega, {ask_again}; si ya tienes cuenta, puedes iniciar sesión o restablecer tu contraseña, y verificar tu email en Mi cuenta"
    )
}

pub async fn verify(app: &App, request: &Request) -> Result<Reply, ApiError> {
    use ApiError::{CodeExhausted, CodeExpired, EmailTaken, InvalidCode};

    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.optional("password", Password::parse);
    let acceptance = fields.optional(TERMS_FIELD, |raw| consent::parse_acceptance(app, raw));
    let (email, code) = fields.finish((email, code))?;

    refuse_if_closed(app, &email).await?;
    match redeem(app, request.client(), &email, &code, password.as_ref(), acceptance).await {
        Ok(reply) => Ok(reply),
        Err(EmailTaken) => Err(EmailTaken.with_message(ALREADY_DONE)),
        Err(refusal @ (InvalidCode | CodeExpired | CodeExhausted)) => {
            let message = with_next_step(app, &refusal.describe().2);
            Err(refusal.with_message(message))
        }
        Err(error) => Err(error),
    }
}

async fn redeem(
    app: &App,
    client: Client<'_>,
    email: &Email,
    code: &Code,
    password: Option<&Password>,
    acceptance: Option<Consent>,
) -> Result<Reply, ApiError> {
    let verified = verify_either(app, email, code).await?;
    let sign_up = create_from_code(app, client, &verified, password, acceptance);
    let (reply, form) = verified.use_for(sign_up).await?;
    verified.retire_and(|pending| pending.forget_form(form)).await;
    Ok(reply)
}

/// Returns the reply, and the form that has made the account.
async fn create_from_code<'a>(
    app: &App,
    client: Client<'_>,
    verified: &'a VerifiedCode<'_>,
    password: Option<&Password>,
    acceptance: Option<Consent>,
) -> Result<(Reply, &'a NewUser), ApiError> {
    let (form, hash) = choose(app, verified.purpose(), verified, password).await?;
    let mut new_user = form.clone();
    acceptance.into_iter().for_each(|it| new_user.consents.record(it));
    let signup = authorize(app, client, SignupForm::by_code(verified, new_user)).await?;

    // An import may have brought this mailbox's account since the code was mailed.
    if imported::alias_of_mailbox(&app.users, verified.mailbox()).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }

    let message = own_password::with_advice(REGISTERED, hash.is_none());
    let auth = create_account(app, client, &signup, hash).await?;
    Ok((reply::created(&message, auth), form))
}

/// The code is an invitation's, or else a registration's. Only the second's refusal is told, so that a
/// guess does not show who is invited.
async fn verify_either<'a>(
    app: &'a App,
    email: &'a Email,
    code: &Code,
) -> Result<VerifiedCode<'a>, ApiError> {
    if !code.is_short() {
        match Codes::of(app, email, Purpose::Invitation).verify(code).await {
            Err(ApiError::InvalidCode | ApiError::CodeExpired) => {}
            outcome => return outcome,
        }
    }
    Codes::of(app, email, Purpose::Registration).verify(code).await
}

/// The form that the code completes, and the account's password. An invitation's own password is the
/// admin's, and is never used.
async fn choose<'a>(
    app: &App,
    purpose: Purpose,
    code: &'a VerifiedCode<'_>,
    password: Option<&Password>,
) -> Result<(&'a NewUser, Option<PasswordHash>), ApiError> {
    let (pending, now) = (code.pending(), app.clock.now());
    let mailed = code.challenge().form().ok_or(ApiError::InvalidCode)?;
    let candidates = match pending.invitation(now) {
        Some(invitation) if matches!(purpose, Purpose::Invitation) || app.policy.signups_closed => {
            Candidates::only_invitation(invitation)
        }
        None if mailed.granted_by.is_some() => return Err(ApiError::CodeExpired),
        invitation => pending.applicants.candidates(mailed, invitation, now),
    };
    let Some(password) = password else {
        let form = candidates.only().ok_or(ApiError::CodeContested)?;
        return Ok((form, form.password_hash.clone().filter(|_| form.granted_by.is_none())));
    };
    if let Some(form) = sent_with(app, code.mailbox(), password, &candidates).await? {
        return Ok((form, form.password_hash.clone()));
    }
    let invitation = candidates.invitation.ok_or(ApiError::CodeContested)?;
    password.check_rules().map_err(|error| ApiError::field("password", error))?;
    let admins = invitation.password_hash.clone().map(Credential::Ours);
    Ok((invitation, own_password::hash(app, Some(password), admins).await?))
}

/// The waiting form that has this password.
async fn sent_with<'a>(
    app: &App,
    email: &Email,
    password: &Password,
    candidates: &Candidates<'a>,
) -> Result<Option<&'a NewUser>, ApiError> {
    if candidates.forms.is_empty() {
        return Ok(None);
    }
    let (hash, permit) = (hash_for(app, email, password).await?, app.hasher.reserve()?);
    for &form in &candidates.forms {
        if let Some(stored) = &form.password_hash
            && permit.verify_unless_known(password, Some(&hash), stored).await?
        {
            return Ok(Some(form));
        }
    }
    Ok(None)
}

//! Registration by mailed code. The form waits in the state table, and the account is created only
//! when the code comes back.

use serde_json::json;

use crate::account::abuse_checks::AbuseChecks;
use crate::account::authorize::{authorize, refuse_if_closed};
use crate::account::captcha::{self, CaptchaToken};
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::create::{REGISTERED, create_account};
use crate::account::session::AuthResponse;
use crate::account::signup_form::{Route, SignupForm};
use crate::account::{imported, networks, new_address};
use crate::app::App;
use crate::domain::codes::applicants::Applicants;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::codes::pending::PendingCodes;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sessions::credential::Credential;
use crate::domain::user::{NewUser, Proof};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const CODE_SENT: &str = "Te enviamos un código de verificación; revisa tu correo";
const RESENT: &str = "Si hay un registro pendiente con este email, te enviamos un código nuevo. Si no llega, \
                      regístrate de nuevo; si ya tienes cuenta, inicia sesión y pide el código en Mi cuenta";
const ALREADY_DONE: &str = "Este email ya tiene una cuenta; puedes iniciar sesión. Si no la creaste tú, \
                            restablece la contraseña y será tuya";
/// It serves with or without an account at the address, so that a made-up code does not tell which.
const IF_ALREADY_DONE: &str = "Si no llega, regístrate de nuevo; si ya tienes cuenta, puedes iniciar \
                               sesión o restablecer tu contraseña";

/// With an admin's token the form is an invitation, whatever its role.
pub async fn start(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let client = request.client();
    let form = SignupForm::read(app, client, request.fields()?, Route::RegisterWithCode)?;
    let signup = authorize(app, client, form).await?;
    let (email, codes) = (&signup.email, Codes::of(app, &signup.email, Purpose::Registration));
    codes.check_mailer()?;

    let hash = checks.run_for_signup(&signup, hash_if_free(app, &signup)).await?;

    let new_user = NewUser { password_hash: hash, ..signup.new_user.clone() };
    let (network, now) = (networks::digests(app, client, email.as_str()).await?, app.clock.now());
    codes.send_by(email, |pending, digest| pending.apply(&network, &new_user, digest, now)).await?;
    Ok(reply::ok(CODE_SENT, json!({"email": email})))
}

/// The read only saves a hash and a mail. The put decides, once the code comes back.
async fn hash_if_free(app: &App, form: &SignupForm) -> Result<Option<PasswordHash>, ApiError> {
    match imported::find_by_mailbox(&app.users, &form.email).await? {
        Some(_) => Err(ApiError::EmailTaken),
        None => form.hash_password(app).await,
    }
}

pub async fn resend(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, fields) = (request.client(), request.fields()?);
    let captcha_token = CaptchaToken::read(&fields);
    let email = fields.only("email", Email::parse)?;
    refuse_if_closed(app, &email).await?;
    new_address::refuse_blocked(app, "email", &email)?;
    captcha::verify(app, client, &captcha_token).await?;
    let free = imported::find_by_mailbox(&app.users, &email).await?.is_none();
    let (network, now) = (networks::digests(app, client, email.as_str()).await?, app.clock.now());
    let codes = Codes::of(app, &email, Purpose::Registration);
    codes.send_by(&email, |pending, digest| pending.resend(&network, free, digest, now)).await?;
    Ok(reply::ok(RESENT, ()))
}

pub async fn verify(app: &App, request: &Request) -> Result<Reply, ApiError> {
    use ApiError::{CodeExhausted, CodeExpired, EmailTaken, InvalidCode};

    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.optional("password", Password::parse);
    let (email, code) = fields.finish((email, code))?;

    refuse_if_closed(app, &email).await?;
    match redeem(app, request.client(), &email, &code, password).await {
        Ok(auth) => Ok(reply::created(REGISTERED, auth)),
        Err(EmailTaken) => Err(EmailTaken.with_message(ALREADY_DONE)),
        Err(refusal @ (InvalidCode | CodeExpired | CodeExhausted)) => {
            let message = format!("{}. {IF_ALREADY_DONE}", refusal.describe().2);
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
    password: Option<Password>,
) -> Result<AuthResponse, ApiError> {
    let codes = Codes::of(app, email, Purpose::Registration);
    let VerifiedCode { grant: Grant::Registration(mailed), digest, pending } =
        codes.verify(code).await?
    else {
        return Err(ApiError::InvalidCode);
    };
    let chosen = match password {
        Some(password) => sent_with(app, &password, &mailed, &pending.applicants).await?,
        None => {
            let network = networks::digests(app, client, email.as_str()).await?;
            pending.applicants.choose(&mailed, &network, app.clock.now())
        }
    };
    let Some(new_user) = chosen.cloned() else {
        codes.refund(&digest).await;
        return Err(ApiError::CodeContested);
    };
    let form = SignupForm::proven(email.clone(), new_user.clone(), Proof::MailedCode);
    let signup = authorize(app, client, form).await?;

    // An import may have brought the mailbox's owner since the code was mailed.
    if imported::alias_of_mailbox(&app.users, email).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }

    let auth = create_account(app, client, &signup, new_user.password_hash.clone()).await?;
    let retire = |pending: &mut PendingCodes| {
        pending.remove(Purpose::Registration, &digest);
        pending.applicants.replace(&new_user, None);
    };
    codes.edit_best_effort(retire).await;
    Ok(auth)
}

/// The pending form that has this password.
async fn sent_with<'a>(
    app: &App,
    password: &Password,
    mailed: &'a NewUser,
    applicants: &'a Applicants,
) -> Result<Option<&'a NewUser>, ApiError> {
    let permit = app.hasher.reserve()?;
    let others: Vec<_> =
        applicants.forms(app.clock.now()).filter(|new_user| *new_user != mailed).collect();
    for new_user in [mailed].into_iter().chain(others) {
        if permit.verify(password, new_user.password_hash.clone().map(Credential::Ours)).await? {
            return Ok(Some(new_user));
        }
    }
    Ok(None)
}

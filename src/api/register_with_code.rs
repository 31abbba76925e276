//! Registration by mailed code. The form waits in the state table, and the account is created only
//! when the code comes back.

use serde_json::json;

use crate::account::abuse_checks::AbuseChecks;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::create::{REGISTERED, create_account};
use crate::account::registration::Registration;
use crate::account::session::{AuthResponse, network_of};
use crate::account::{access, captcha, imported};
use crate::app::App;
use crate::domain::codes::applicants::Applicants;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::codes::pending::PendingCodes;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sessions::credential::Credential;
use crate::domain::user::{NewUser, Proof, Role};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const CODE_SENT: &str = "Te enviamos un código de verificación; revisa tu correo";
const RESENT: &str = "Si hay un registro pendiente con este email, te enviamos un código nuevo. Si no llega, \
                      regístrate de nuevo; si ya tienes cuenta, inicia sesión y pide el código en Mi cuenta";
const ALREADY_DONE: &str = "Este email ya tiene una cuenta; puedes iniciar sesión. Si no la creaste tú, \
                            restablece la contraseña y será tuya";
const NO_SUCH_CODE: &str =
    "El código no es válido; usa el del último correo o regístrate de nuevo para recibir otro";
const GRANT_LAPSED: &str = "El permiso para este rol ya no es válido; regístrate de nuevo sin role, o pídeselo a un administrador";

pub async fn start(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let mut registration = validate(request)?;
    authorize(app, request, &mut registration).await?;
    let codes = Codes::of(app, &registration.email, Purpose::Registration);
    codes.check_mailer()?;

    let hash = checks.run_for_signup(&registration, hash_if_free(app, &registration)).await?;

    let (email, now) = (&registration.email, app.clock.now());
    let new_user = NewUser { password_hash: hash, ..registration.new_user.clone() };
    let network = network_of(app, request, email.as_str()).await?;
    codes.send_by(email, |pending, digest| pending.apply(&network, &new_user, digest, now)).await?;
    Ok(reply::ok(CODE_SENT, json!({"email": email})))
}

fn validate(request: &Request) -> Result<Registration, ApiError> {
    let mut fields = request.fields()?;
    let needs_password = true;
    let registration = Registration::read(&mut fields, needs_password)?;
    fields.finish(registration)
}

/// With an admin's token the form is an invitation, whatever its role.
async fn authorize(
    app: &App,
    request: &Request,
    registration: &mut Registration,
) -> Result<(), ApiError> {
    registration.authorize_role(app, request).await?;
    if registration.new_user.granted_by.is_none() {
        registration.new_user.granted_by = access::calling_admin(app, request).await?;
    }
    Ok(())
}

/// The read only saves a hash and a mail. The put decides, once the code comes back.
async fn hash_if_free(
    app: &App,
    registration: &Registration,
) -> Result<Option<PasswordHash>, ApiError> {
    match imported::find_by_mailbox(&app.users, &registration.email).await? {
        Some(_) => Err(ApiError::EmailTaken),
        None => registration.hash_password(app).await,
    }
}

pub async fn resend(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let email = request.fields()?.only("email", Email::parse)?;
    captcha::verify(app, request).await?;
    let free = imported::find_by_mailbox(&app.users, &email).await?.is_none();
    let (network, now) = (network_of(app, request, email.as_str()).await?, app.clock.now());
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

    let refusal = match redeem(app, request, &email, &code, password).await {
        Ok(auth) => return Ok(reply::created(REGISTERED, auth)),
        Err(refusal @ (InvalidCode | CodeExpired | CodeExhausted | EmailTaken)) => refusal,
        Err(error) => return Err(error),
    };
    // If the account exists by now, no new code would be sent, so do not advise asking for one.
    Err(match (imported::find_by_mailbox(&app.users, &email).await?, refusal) {
        (Some(_), refusal) => refusal.with_message(ALREADY_DONE),
        (None, InvalidCode) => InvalidCode.with_message(NO_SUCH_CODE),
        (None, refusal) => refusal,
    })
}

async fn redeem(
    app: &App,
    request: &Request,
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
            let network = network_of(app, request, email.as_str()).await?;
            pending.applicants.choose(&mailed, &network, app.clock.now())
        }
    };
    let Some(new_user) = chosen.cloned() else {
        codes.refund(&digest).await;
        return Err(ApiError::CodeContested);
    };
    if !grant_holds(app, &new_user).await? {
        return Err(ApiError::RoleForbidden.with_message(GRANT_LAPSED));
    }

    // An import may have brought the mailbox's owner since the code was mailed.
    if imported::alias_of_mailbox(&app.users, email).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }

    let registration = Registration::new(email.clone(), new_user.clone(), Proof::MailedCode);
    let auth = create_account(app, request, &registration, new_user.password_hash.clone()).await?;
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

/// The admin who granted the form's role must still be an admin.
async fn grant_holds(app: &App, new_user: &NewUser) -> Result<bool, ApiError> {
    if new_user.role == Role::Customer || app.policy.trust_client_role {
        return Ok(true);
    }
    let Some(id) = &new_user.granted_by else { return Ok(false) };
    Ok(app.users.find_by_id(id).await?.is_some_and(|admin| access::is_admin(app, &admin)))
}

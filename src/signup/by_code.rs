//! Registration by mailed code. The form waits in the state table, and the account is created only
//! when the code comes back.

use serde_json::json;

use super::abuse_checks::{AbuseChecks, Cleared};
use super::authorize::{AuthorizedSignup, Sender, authorize};
use super::create::{REGISTERED, create_account};
use super::form::{SignupForm, SignupRoute};
use super::invitation;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::consent::{self, TERMS_FIELD};
use crate::account::{captcha, imported, networks, new_address, own_password};
use crate::app::App;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::codes::pending::PendingCodes;
use crate::domain::consent::Consent;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sign_in::credential::Credential;
use crate::domain::user::NewUser;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const CODE_SENT: &str = "Te enviamos un código de verificación; revisa tu correo";
const INVITED: &str = "Enviamos la invitación; su código sirve una semana";
const RESENT: &str = "Si hay un registro pendiente con este email, te enviamos un código nuevo";
const ALREADY_DONE: &str = "Este email ya tiene una cuenta; puedes iniciar sesión. Si no la creaste tú, \
                            restablece la contraseña y será tuya";
const INVITED_TOO_LATE: &str = "Este email ya tiene una cuenta, así que la invitación no cambia su rol. Inicia \
                                sesión, y pide el rol a un administrador";
const LONG_CODE_REFUSED: &str = "El código no es válido; revísalo. Una invitación caduca a la semana: si es tu \
                                 caso, pide otra a un administrador";
const CONTESTED_WITH_INVITATION: &str = "Escribe la contraseña que elegiste al registrarte. O usa el código de 15 \
                                         dígitos del correo «Te invitaron a FitAiid»: con él eliges una nueva";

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
async fn hash_for(app: &App, email: &Email, password: &Password) -> Result<PasswordHash, ApiError> {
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
fn with_next_step(app: &App, message: &str) -> String {
    let ask_again =
        if app.policy.signups_closed { "pide otra invitación" } else { "regístrate de nuevo" };
    format!(
        "{message}. Si no llega, {ask_again}; si ya tienes cuenta, puedes iniciar sesión o restablecer tu contraseña, y verificar tu email en Mi cuenta"
    )
}

pub async fn verify(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let code = fields.required("code", Code::parse);
    let password = fields.optional("password", Password::parse);
    let acceptance = fields.optional(TERMS_FIELD, |raw| consent::parse_acceptance(app, raw));
    let (email, code) = fields.finish((email, code))?;

    let outcome = redeem(app, request.client(), &email, &code, password.as_ref(), acceptance).await;
    outcome.map_err(|refusal| advise(app, &code, refusal))
}

/// Every refused long code gets the advice for an invitation, so that it does not show who is invited.
fn advise(app: &App, code: &Code, refusal: ApiError) -> ApiError {
    use ApiError::{CodeExhausted, CodeExpired, InvalidCode, SignupsClosed};

    match refusal {
        InvalidCode | CodeExpired | CodeExhausted | SignupsClosed if !code.is_short() => {
            refusal.with_message(LONG_CODE_REFUSED)
        }
        InvalidCode | CodeExpired | CodeExhausted => {
            let message = with_next_step(app, &refusal.describe().2);
            refusal.with_message(message)
        }
        _ => refusal,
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
    invitation::require_if_closed(app, email).await?;
    let verified = verify_either(app, email, code).await?;
    let sign_up = create_from_code(app, client, &verified, password, acceptance);
    let (reply, form) = match verified.use_for(sign_up).await {
        Err(ApiError::EmailTaken) if is_invitations_own(&verified) => {
            return Err(ApiError::EmailTaken.with_message(INVITED_TOO_LATE));
        }
        Err(ApiError::EmailTaken) => return Err(ApiError::EmailTaken.with_message(ALREADY_DONE)),
        outcome => outcome?,
    };
    let spend = |pending: &mut PendingCodes| {
        pending.applicants.remove(form);
        pending.spend_invitation();
    };
    verified.retire_and(spend).await;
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
    let (form, hash) = if is_invitations_own(verified) {
        invited_form(app, verified, password).await?
    } else {
        let form = public_form(app, verified, password).await?;
        (form, form.password_hash.clone())
    };
    let mut new_user = form.clone();
    if let Some(acceptance) = acceptance {
        new_user.consents.record(acceptance);
    }
    let completed = SignupForm::by_code(verified, new_user, app.clock.now());
    let signup = authorize(app, client, completed).await?;

    // An import may have brought this mailbox's account since the code was mailed.
    if imported::alias_of_mailbox(&app.users, verified.mailbox()).await?.is_some() {
        return Err(ApiError::EmailTaken);
    }

    let message = own_password::with_advice(REGISTERED, hash.is_none());
    let auth = create_account(app, client, &signup, hash, Cleared::by_code(verified)).await?;
    Ok((reply::created(&message, auth), form))
}

/// The code is an invitation's, or else a registration's. The reply is always the registration's refusal,
/// so that a guess does not show who is invited.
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

/// The code came in an invitation, or in a resend of one.
fn is_invitations_own(code: &VerifiedCode<'_>) -> bool {
    code.challenge().form().is_some_and(|form| form.granted_by.is_some())
}

/// The invitation, and the hash of the password that its user chooses now. No public form has a say, so
/// a stranger's cannot block it. A password that the admin put in the invitation is never used.
async fn invited_form<'a>(
    app: &App,
    code: &'a VerifiedCode<'_>,
    password: Option<&Password>,
) -> Result<(&'a NewUser, Option<PasswordHash>), ApiError> {
    let invitation = code.pending().invitation(app.clock.now()).ok_or(ApiError::CodeExpired)?;
    if let Some(password) = password {
        password.check_rules().map_err(|error| ApiError::field("password", error))?;
    }
    let admins = invitation.password_hash.clone().map(Credential::Ours);
    Ok((invitation, own_password::hash(app, password, admins).await?))
}

/// The public form that the code completes. Without a password that must be the only one, with no sign
/// that the mailbox's owner is someone else: neither an invitation nor a resend from elsewhere.
async fn public_form<'a>(
    app: &App,
    code: &'a VerifiedCode<'_>,
    password: Option<&Password>,
) -> Result<&'a NewUser, ApiError> {
    let (pending, now) = (code.pending(), app.clock.now());
    let mailed = code.challenge().form().ok_or(ApiError::InvalidCode)?;
    let forms = pending.applicants.candidates(mailed, now);
    let is_invited = pending.invitation(now).is_some();
    let may_be_a_strangers = is_invited || pending.applicants.has_resend_from_elsewhere(now);

    let chosen = match (password, &forms[..]) {
        (Some(password), _) => sent_with(app, code.mailbox(), password, &forms).await?,
        (None, [only]) if !may_be_a_strangers => Some(*only),
        (None, _) => None,
    };
    match chosen {
        Some(form) => Ok(form),
        None if is_invited => Err(ApiError::CodeContested.with_message(CONTESTED_WITH_INVITATION)),
        None => Err(ApiError::CodeContested),
    }
}

/// The waiting form that has this password.
async fn sent_with<'a>(
    app: &App,
    email: &Email,
    password: &Password,
    forms: &[&'a NewUser],
) -> Result<Option<&'a NewUser>, ApiError> {
    let (hash, permit) = (hash_for(app, email, password).await?, app.hasher.reserve()?);
    for &form in forms {
        if let Some(stored) = &form.password_hash
            && permit.verify_unless_known(password, Some(&hash), stored).await?
        {
            return Ok(Some(form));
        }
    }
    Ok(None)
}

//! `POST /api/auth/verify-registration`: checks a mailed code, chooses the form or invitation that it
//! completes, and creates that account.

use super::abuse_checks::Cleared;
use super::authorize::authorize;
use super::by_code::{hash_for, with_next_step};
use super::create::{REGISTERED, create_account};
use super::form::SignupForm;
use super::invitation;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::consent::{self, TERMS_FIELD};
use crate::account::{imported, own_password};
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

const ALREADY_DONE: &str = "Este email ya tiene una cuenta; puedes iniciar sesión. Si no la creaste tú, \
                            restablece la contraseña y será tuya";
const INVITED_TOO_LATE: &str = "Este email ya tiene una cuenta, así que la invitación no cambia su rol. Inicia \
                                sesión, y pide el rol a un administrador";
const LONG_CODE_REFUSED: &str = "El código no es válido; revísalo. Una invitación caduca a la semana: si es tu \
                                 caso, pide otra a un administrador";
const CONTESTED_WITH_INVITATION: &str = "Escribe la contraseña que elegiste al registrarte. O usa el código de 15 \
                                         dígitos del correo «Te invitaron a FitAiid»: con él eliges una nueva";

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
            let message = with_next_step(app, &refusal.message());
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

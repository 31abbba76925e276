//! The rules for a new account. Every way of signing up passes through `authorize`, since nothing
//! else makes the value that creating an account takes.

use std::ops::Deref;

use super::form::SignupForm;
use crate::account::{access, consent, identity, new_address};
use crate::app::App;
use crate::domain::consent::Consents;
use crate::domain::fields::email::Email;
use crate::domain::user::{NewUser, Proof, Role, User};
use crate::store::Subject;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

const GRANT_LAPSED: &str =
    "Esta invitación ya no es válida; pide otra a un administrador, o regístrate sin ella";
const KNOWN_GOOGLE_USER: &str =
    "Tu cuenta de Google ya tiene una cuenta aquí, con otro email; inicia sesión con Google";

const USE_THE_INVITATION: &str =
    "Tienes una invitación. Para aceptarla, abre su correo y escribe el código en Mi cuenta";

/// A form that its sender may send. It can be read, and no longer changed.
pub struct AuthorizedSignup {
    form: SignupForm,
    /// The request comes from an admin, and not from the new account's user.
    is_sent_by_admin: bool,
}

pub async fn authorize(
    app: &App,
    client: Client<'_>,
    mut form: SignupForm,
) -> Result<AuthorizedSignup, ApiError> {
    let is_sent_by_admin = match form.proof() {
        Proof::MailedCode => check_earlier_grant(app, &form.new_user).await.map(|()| false)?,
        _ => check_claims(app, client, &mut form).await?,
    };
    // Before the terms, so that nobody accepts them only to be refused.
    new_address::refuse_blocked(app, "email", &form.email)?;
    if is_sent_by_admin {
        // Nobody accepts for another person.
        form.new_user.consents = Consents::default();
    } else if !matches!(form.proof(), Proof::MailedCode) {
        consent::require_terms(app, &form.new_user.consents)?;
    }
    refuse_known_google_user(app, &form).await?;
    Ok(AuthorizedSignup { form, is_sent_by_admin })
}

/// Lets the steps after the form stop before they mail, hash or count an attempt.
pub async fn refuse_if_closed(app: &App, email: &Email) -> Result<(), ApiError> {
    if app.policy.signups_closed && invitation_for(app, email).await?.is_none() {
        return Err(ApiError::SignupsClosed);
    }
    Ok(())
}

/// Signing up while that is closed, and a role above customer, need an admin's token or invitation.
/// Provider `google` needs an ID token for the address, or an admin's token. Returns whether an admin
/// has sent the form.
async fn check_claims(
    app: &App,
    client: Client<'_>,
    form: &mut SignupForm,
) -> Result<bool, ApiError> {
    let sender = access::optional_caller(app, client).await?.map(|caller| caller.user);
    if let Some(token) = &form.id_token
        && let Some(google) = identity::google_user(app, token).await?
    {
        form.confirm_by_google(google);
    }
    if let Some(admin) = sender.as_ref().filter(|user| access::is_admin(app, user)) {
        form.new_user.granted_by = Some(admin.id.clone());
        form.new_user.grant_stamp = Some(admin.grant_stamp.clone());
        return Ok(true);
    }
    if form.proof().google_id().is_none() {
        refuse_powerless_admin(app, client, sender.as_ref()).await?;
    }
    if accept_invitation_by_google(app, form).await? {
        return Ok(false);
    }

    let refusal = if app.policy.signups_closed {
        ApiError::SignupsClosed
    } else if has_guarded_role(app, &form.new_user) {
        ApiError::RoleForbidden
    } else if matches!(form.proof(), Proof::ClaimedGoogle) && !app.policy.trust_client_provider {
        ApiError::GoogleProofRequired
    } else {
        return Ok(false);
    };
    Err(match &sender {
        Some(user) => access::why_no_admin(user, refusal),
        None => refusal,
    })
}

/// Refuses a form that comes with an admin's token which gives no powers now. Taken for the user's own,
/// the form would leave the admin with a password that outlives the user's verification.
async fn refuse_powerless_admin(
    app: &App,
    client: Client<'_>,
    sender: Option<&User>,
) -> Result<(), ApiError> {
    match sender {
        Some(user) if user.role == Role::Admin => Err(ApiError::AdminTwoFactorRequired),
        None if access::is_admins_token(app, client).await? => Err(ApiError::InvalidToken),
        _ => Ok(()),
    }
}

/// Where Google runs the mailbox, its proof is as good as the invitation's code.
async fn accept_invitation_by_google(app: &App, form: &mut SignupForm) -> Result<bool, ApiError> {
    if form.proof().google_id().is_none() {
        return Ok(false);
    }
    let Some(invited) = invitation_for(app, &form.email).await? else { return Ok(false) };
    if !form.proof().proves_mailbox() {
        return Err(ApiError::CodePending.with_message(USE_THE_INVITATION));
    }
    let NewUser { role, granted_by, grant_stamp, phone, .. } = invited;
    let phone = form.new_user.phone.clone().or(phone);
    form.new_user = NewUser { role, granted_by, grant_stamp, phone, ..form.new_user.clone() };
    Ok(true)
}

/// The invitation that waits at this address, if its admin's grant still holds.
async fn invitation_for(app: &App, email: &Email) -> Result<Option<NewUser>, ApiError> {
    let now = app.clock.now();
    let pending = app.state.pending_codes(Subject::Address(email)).await?;
    let Some(invited) = pending.value().invitation(now) else { return Ok(None) };
    Ok(grant_holds(app, invited).await?.then(|| invited.clone()))
}

/// For a form that has waited for its code. What needs an admin needs their grant to still hold.
async fn check_earlier_grant(app: &App, waiting: &NewUser) -> Result<(), ApiError> {
    let refusal = if app.policy.signups_closed {
        ApiError::SignupsClosed
    } else if has_guarded_role(app, waiting) {
        ApiError::RoleForbidden.with_message(GRANT_LAPSED)
    } else {
        return Ok(());
    };
    if grant_holds(app, waiting).await? { Ok(()) } else { Err(refusal) }
}

fn has_guarded_role(app: &App, new_user: &NewUser) -> bool {
    new_user.role != Role::Customer && !app.policy.trust_client_role
}

/// Someone whose address has changed at Google would otherwise get a second, empty account.
async fn refuse_known_google_user(app: &App, form: &SignupForm) -> Result<(), ApiError> {
    let Some(id) = form.proof().google_id() else { return Ok(()) };
    match app.users.find_by_google_id(id).await? {
        Some(user) if user.email != form.email => {
            Err(ApiError::EmailTaken.with_message(KNOWN_GOOGLE_USER))
        }
        _ => Ok(()),
    }
}

/// The admin who sent the form must still be one, and nothing may have revoked their invitations.
async fn grant_holds(app: &App, invited: &NewUser) -> Result<bool, ApiError> {
    let Some(id) = &invited.granted_by else { return Ok(false) };
    let holds =
        |it: User| access::is_admin(app, &it) && invited.grant_stamp == Some(it.grant_stamp);
    Ok(app.users.find_by_id(id).await?.is_some_and(holds))
}

impl AuthorizedSignup {
    pub fn is_sent_by_admin(&self) -> bool {
        self.is_sent_by_admin
    }
}

impl Deref for AuthorizedSignup {
    type Target = SignupForm;

    fn deref(&self) -> &SignupForm {
        &self.form
    }
}

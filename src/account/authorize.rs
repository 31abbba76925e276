//! The rules for a new account. Every way of signing up passes through `authorize`, since nothing
//! else makes the value that creating an account takes.

use std::ops::Deref;

use super::signup_form::SignupForm;
use super::{access, consent, identity, new_address};
use crate::app::App;
use crate::domain::consent::Consents;
use crate::domain::fields::email::Email;
use crate::domain::user::{NewUser, Proof, Role, User};
use crate::store::Owner;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

const GRANT_LAPSED: &str = "El permiso para este rol ya no es válido; regístrate de nuevo sin role, o pídeselo a un administrador";
const KNOWN_GOOGLE_USER: &str =
    "Tu cuenta de Google ya tiene una cuenta aquí, con otro email; inicia sesión con Google";

/// A form that its sender may send. It can be read, and no longer changed.
pub struct AuthorizedSignup(SignupForm);

pub async fn authorize(
    app: &App,
    client: Client<'_>,
    mut form: SignupForm,
) -> Result<AuthorizedSignup, ApiError> {
    match form.proof() {
        Proof::MailedCode => check_earlier_grant(app, &form.new_user).await?,
        _ => check_claims(app, client, &mut form).await?,
    }
    new_address::refuse_blocked(app, "email", &form.email)?;
    refuse_known_google_user(app, &form).await?;
    Ok(AuthorizedSignup(form))
}

/// Lets the steps after the form stop before they mail, hash or count an attempt.
pub async fn refuse_if_closed(app: &App, email: &Email) -> Result<(), ApiError> {
    if !app.policy.signups_closed {
        return Ok(());
    }
    let pending = app.state.pending_codes(Owner::Address(email), app.clock.now()).await?;
    check_earlier_grant(app, pending.value().pending_user().ok_or(ApiError::SignupsClosed)?).await
}

/// Signing up while that is closed, and a role above customer, need an admin's token. Provider
/// `google` needs an ID token for the address, or an admin's token. All but an admin must accept the terms.
async fn check_claims(
    app: &App,
    client: Client<'_>,
    form: &mut SignupForm,
) -> Result<(), ApiError> {
    let sender = access::optional_caller(app, client).await?.map(|caller| caller.user);
    let admin = sender.as_ref().filter(|user| access::is_admin(app, user));
    form.new_user.granted_by = admin.map(|admin| admin.id.clone());
    form.new_user.grant_stamp = admin.map(|admin| admin.grant_stamp.clone());
    let require_admin = |refusal| match (admin, &sender) {
        (Some(_), _) => Ok(()),
        (None, Some(user)) => Err(access::why_no_admin(user, refusal)),
        (None, None) => Err(refusal),
    };

    if app.policy.signups_closed {
        require_admin(ApiError::SignupsClosed)?;
    }
    if has_guarded_role(app, &form.new_user) {
        require_admin(ApiError::RoleForbidden)?;
    }
    if let Some(token) = &form.id_token
        && let Some(google) = identity::google_user(app, token).await?
    {
        form.confirm_by_google(google);
    }
    if matches!(form.proof(), Proof::ClaimedGoogle) && !app.policy.trust_client_provider {
        require_admin(ApiError::GoogleProofRequired)?;
    }
    match admin {
        // Nobody accepts for another person.
        Some(_) => form.new_user.consents = Consents::default(),
        None => consent::require_terms(app, &form.new_user.consents)?,
    }
    Ok(())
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
    let Proof::Google(id) = form.proof() else { return Ok(()) };
    match app.users.find_by_google_id(id).await? {
        Some(user) if user.email != form.email => {
            Err(ApiError::EmailTaken.with_message(KNOWN_GOOGLE_USER))
        }
        _ => Ok(()),
    }
}

/// The admin who sent the form must still be one, and nothing may have ended their invitations.
async fn grant_holds(app: &App, invited: &NewUser) -> Result<bool, ApiError> {
    let Some(id) = &invited.granted_by else { return Ok(false) };
    let holds =
        |it: User| access::is_admin(app, &it) && invited.grant_stamp == Some(it.grant_stamp);
    Ok(app.users.find_by_id(id).await?.is_some_and(holds))
}

impl AuthorizedSignup {
    /// Whether this request comes from an admin, and not from the account's owner. An invitation's
    /// code is entered by its owner.
    pub fn is_sent_by_admin(&self) -> bool {
        self.new_user.granted_by.is_some() && !matches!(self.proof(), Proof::MailedCode)
    }
}

impl Deref for AuthorizedSignup {
    type Target = SignupForm;

    fn deref(&self) -> &SignupForm {
        &self.0
    }
}

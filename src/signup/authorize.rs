//! The rules for a new account. Every way of signing up passes through `authorize`, since nothing
//! else makes the value that creating an account takes.

use std::ops::Deref;

use super::form::SignupForm;
use super::invitation;
use crate::account::{access, consent, identity, new_address};
use crate::app::App;
use crate::domain::consent::Consents;
use crate::domain::user::{Proof, Role, User};
use crate::wire::client::Client;
use crate::wire::error::ApiError;

const INVITATION_LAPSED: &str =
    "Esta invitación ya no es válida; pide otra a un administrador, o regístrate sin ella";
const KNOWN_GOOGLE_USER: &str =
    "Tu cuenta de Google ya tiene una cuenta aquí, con otro email; inicia sesión con Google";

/// A form that has passed `authorize`. It can be read, and no longer changed.
pub struct AuthorizedSignup {
    form: SignupForm,
    sender: Sender,
}

pub enum Sender {
    /// The new account's own user.
    User,
    Admin {
        full_name: String,
    },
}

pub async fn authorize(
    app: &App,
    client: Client<'_>,
    mut form: SignupForm,
) -> Result<AuthorizedSignup, ApiError> {
    let has_waited = matches!(form.proof(), Proof::MailedCode);
    let sender = if has_waited {
        authorize_waiting_form(app, &mut form).await?
    } else {
        authorize_role_and_provider(app, client, &mut form).await?
    };
    // The domain is checked before the terms, so that nobody accepts them only to be refused.
    new_address::refuse_blocked(app, "email", &form.email)?;
    match sender {
        // Nobody accepts the terms for another person.
        Sender::Admin { .. } => form.new_user.consents = Consents::default(),
        // The terms were checked when the form was sent.
        Sender::User if has_waited => {}
        Sender::User => consent::require_terms(app, &form.new_user.consents)?,
    }
    refuse_known_google_user(app, &form).await?;
    Ok(AuthorizedSignup { form, sender })
}

/// A role above customer, or a sign-up while that is closed, needs an admin's token or an invitation.
/// The provider `google` needs an ID token for the address, or an admin's token.
async fn authorize_role_and_provider(
    app: &App,
    client: Client<'_>,
    form: &mut SignupForm,
) -> Result<Sender, ApiError> {
    let caller = access::optional_caller(app, client).await?.map(|caller| caller.user);
    if let Some(token) = &form.id_token
        && let Some(google) = identity::google_user(app, token).await?
    {
        form.confirm_by_google(google);
    }
    if let Some(admin) = caller.as_ref().filter(|user| access::is_admin(app, user)) {
        form.new_user.granted_by = Some(admin.id.clone());
        form.new_user.grant_stamp = Some(admin.grant_stamp.clone());
        return Ok(Sender::Admin { full_name: admin.full_name() });
    }
    if form.proof().google_id().is_none() {
        refuse_powerless_admin(app, client, caller.as_ref()).await?;
    } else if invitation::accept_by_google(app, form).await? {
        return Ok(Sender::User);
    }

    refuse_what_needs_an_admin(app, form, ApiError::RoleForbidden)?;
    if matches!(form.proof(), Proof::ClaimedGoogle) && !app.policy.trust_client_provider {
        return Err(ApiError::GoogleProofRequired);
    }
    Ok(Sender::User)
}

/// For a form whose code has come back. It may itself be an invitation, which can have lapsed since.
async fn authorize_waiting_form(app: &App, form: &mut SignupForm) -> Result<Sender, ApiError> {
    if !invitation::accept_by_code(app, form).await? {
        let lapsed = ApiError::RoleForbidden.with_message(INVITATION_LAPSED);
        refuse_what_needs_an_admin(app, form, lapsed)?;
    }
    Ok(Sender::User)
}

fn refuse_what_needs_an_admin(
    app: &App,
    form: &SignupForm,
    role_refusal: ApiError,
) -> Result<(), ApiError> {
    if app.policy.signups_closed {
        return Err(ApiError::SignupsClosed);
    }
    if form.new_user.role != Role::Customer && !app.policy.trust_client_role {
        return Err(role_refusal);
    }
    Ok(())
}

/// Refuses a form that comes with an admin's token which gives no powers now. Taken for the user's own,
/// the form would leave the admin with a password that outlives the user's verification.
async fn refuse_powerless_admin(
    app: &App,
    client: Client<'_>,
    caller: Option<&User>,
) -> Result<(), ApiError> {
    match caller {
        Some(user) if user.role == Role::Admin => Err(ApiError::AdminTwoFactorRequired),
        None if access::is_admins_token(app, client).await? => Err(ApiError::InvalidToken),
        _ => Ok(()),
    }
}

/// Refuses a Google user who is linked to an account at another address. Someone whose address has
/// changed at Google would otherwise get a second, empty account.
async fn refuse_known_google_user(app: &App, form: &SignupForm) -> Result<(), ApiError> {
    let Some(id) = form.proof().google_id() else { return Ok(()) };
    match app.users.find_by_google_id(id).await? {
        Some(user) if user.email != form.email => {
            Err(ApiError::EmailTaken.with_message(KNOWN_GOOGLE_USER))
        }
        _ => Ok(()),
    }
}

impl AuthorizedSignup {
    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    pub fn is_sent_by_admin(&self) -> bool {
        matches!(self.sender, Sender::Admin { .. })
    }
}

impl Deref for AuthorizedSignup {
    type Target = SignupForm;

    fn deref(&self) -> &SignupForm {
        &self.form
    }
}

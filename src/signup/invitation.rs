//! An invitation is a role that waits at an address. Every sign-up that proves the mailbox takes the role
//! and spends the invitation, as long as the admin who sent it could still send it.

use super::form::SignupForm;
use crate::account::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::NewUser;
use crate::services::deadline::best_effort;
use crate::store::Subject;
use crate::wire::error::ApiError;

const USE_THE_INVITATION: &str =
    "Tienes una invitación. Para aceptarla, abre su correo y escribe el código en Mi cuenta";

/// Returns whether the form has taken an invitation's role.
pub async fn accept_by_code(app: &App, form: &mut SignupForm) -> Result<bool, Outage> {
    let Some(invited) = form.invitation.clone() else { return Ok(false) };
    if !still_holds(app, &invited).await? {
        return Ok(false);
    }
    take_role(form, invited);
    Ok(true)
}

/// As [`accept_by_code`]. Where Google does not run the mailbox it proves too little, so the user is
/// sent to the invitation's code.
pub async fn accept_by_google(app: &App, form: &mut SignupForm) -> Result<bool, ApiError> {
    let Some(invited) = waiting_at(app, &form.email).await? else { return Ok(false) };
    if !form.proof().proves_mailbox() {
        return Err(ApiError::CodePending.with_message(USE_THE_INVITATION));
    }
    take_role(form, invited);
    Ok(true)
}

/// Call it once the account exists. A sign-up by code spends the invitation in the write that retires
/// the code. Best effort is enough: the invitation also goes when the account leaves the address.
pub async fn spend_if_accepted_by_google(app: &App, form: &SignupForm) {
    let by_google = form.proof().google_id().is_some() && form.proof().proves_mailbox();
    if by_google && form.new_user.granted_by.is_some() {
        best_effort(app.state.spend_invitation(&form.email)).await;
    }
}

/// While sign-up is closed, lets a flow stop before it mails, hashes or counts an attempt.
pub async fn require_if_closed(app: &App, email: &Email) -> Result<(), ApiError> {
    if app.policy.signups_closed && waiting_at(app, email).await?.is_none() {
        return Err(ApiError::SignupsClosed);
    }
    Ok(())
}

fn take_role(form: &mut SignupForm, invited: NewUser) {
    let own = &mut form.new_user;
    own.role = invited.role;
    own.granted_by = invited.granted_by;
    own.grant_stamp = invited.grant_stamp;
    own.phone = own.phone.take().or(invited.phone);
}

/// The invitation at this address, if it still holds.
async fn waiting_at(app: &App, email: &Email) -> Result<Option<NewUser>, Outage> {
    let pending = app.state.pending_codes(Subject::Address(email)).await?;
    let Some(invited) = pending.value().invitation(app.clock.now()) else { return Ok(None) };
    Ok(still_holds(app, invited).await?.then(|| invited.clone()))
}

/// The admin who sent it must still be one, and nothing may have revoked their invitations.
async fn still_holds(app: &App, invited: &NewUser) -> Result<bool, Outage> {
    let Some(id) = &invited.granted_by else { return Ok(false) };
    let Some(inviter) = app.users.find_by_id(id).await? else { return Ok(false) };
    let is_unrevoked = invited.grant_stamp.as_ref() == Some(&inviter.grant_stamp);
    Ok(is_unrevoked && access::is_admin(app, &inviter))
}

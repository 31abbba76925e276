//! Changes to someone else's account, shared by the admin routes and the commands.
//!
//! `None` means that the account was deleted or moved in the meantime. A change that changes nothing
//! is not written, so it cannot push entries out of the history.

use crate::domain::history::Actor;
use crate::domain::outage::Outage;
use crate::domain::user::{Role, User};
use crate::services::mail::{Mailer, Notice};
use crate::store::Users;
use crate::telemetry;

pub async fn set_active(
    users: &Users,
    user: User,
    active: bool,
    by: &Actor,
) -> Result<Option<User>, Outage> {
    if user.is_active == active {
        return Ok(Some(user));
    }
    Ok(users.set_active(&user, active, by).await?.inspect(|user| audit_status(user, by)))
}

pub fn audit_status(user: &User, by: &Actor) {
    let event = if user.is_active { "enabled" } else { "disabled" };
    telemetry::audit_by(event, &user.id, by.in_the_log());
}

pub async fn set_role(
    users: &Users,
    mailer: &Mailer,
    user: User,
    role: Role,
    by: &Actor,
) -> Result<Option<User>, Outage> {
    if user.role == role {
        return Ok(Some(user));
    }
    let Some(changed) = users.set_role(&user, role, by).await? else { return Ok(None) };
    telemetry::audit_role(&changed, by.in_the_log());
    if role > user.role {
        mailer.notify(&changed, Notice::RoleRaisedTo(role)).await;
    }
    Ok(Some(changed))
}

/// False if the account has meanwhile gone or moved, has another role, or has proved its mailbox.
pub async fn delete(
    users: &Users,
    mailer: &Mailer,
    user: &User,
    by: &Actor,
) -> Result<bool, Outage> {
    let is_deleted = users.delete_as_planned(user, by).await?;
    if is_deleted {
        telemetry::audit_by("deleted", &user.id, by.in_the_log());
        // Fake accounts' addresses bounce, and enough bounces get the SES account paused.
        if user.has_trusted_address() {
            mailer.notify(user, Notice::DeletedByAdmin).await;
        }
    }
    Ok(is_deleted)
}

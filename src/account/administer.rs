//! Changes to someone else's account, shared by the admin routes and the commands.
//!
//! `by` names the admin or the command in the audit line. `None` means that the account was deleted
//! or moved in the meantime.

use crate::domain::outage::Outage;
use crate::domain::user::{Role, User};
use crate::services::mail::{Mailer, Notice};
use crate::store::Users;
use crate::telemetry;

pub async fn set_active(
    users: &Users,
    user: User,
    active: bool,
    by: &str,
) -> Result<Option<User>, Outage> {
    let event = if active { "enabled" } else { "disabled" };
    Ok(users
        .set_active(user, active)
        .await?
        .inspect(|user| telemetry::audit_by(event, &user.id, by)))
}

pub async fn set_role(
    users: &Users,
    mailer: &Mailer,
    user: &User,
    role: Role,
    by: &str,
) -> Result<Option<User>, Outage> {
    let Some(changed) = users.set_role(user, role).await? else { return Ok(None) };
    telemetry::audit_role(&changed, by);
    if role > user.role {
        mailer.notify(&changed, Notice::RoleRaisedTo(role)).await;
    }
    Ok(Some(changed))
}

/// False if the account has meanwhile gone, moved or become an admin.
pub async fn delete(users: &Users, mailer: &Mailer, user: &User, by: &str) -> Result<bool, Outage> {
    let is_deleted = users.delete_unless_admin(user, &mailer.clock.timestamp()).await?;
    if is_deleted {
        telemetry::audit_by("deleted", &user.id, by);
        mailer.notify(user, Notice::DeletedByAdmin).await;
    }
    Ok(is_deleted)
}

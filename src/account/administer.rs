//! Changes to someone else's account, shared by the admin routes and the commands.

use crate::domain::history::{Action, Actor};
use crate::domain::outage::Outage;
use crate::domain::user::User;
use crate::services::mail::{Mailer, Notice};
use crate::store::Users;
use crate::telemetry;

pub struct Admin {
    pub users: Users,
    pub mailer: Mailer,
    pub actor: Actor,
}

impl Admin {
    /// `None` means that the account was deleted or moved in the meantime. A change that changes nothing
    /// is not written, so it cannot push entries out of the history.
    pub async fn apply(&self, user: User, action: Action) -> Result<Option<User>, Outage> {
        let changes_nothing = match action {
            Action::RoleSet { role } => user.role == role,
            // Disabling an account again keeps `enable --from` from reopening it.
            Action::Disabled => {
                !user.is_active && user.history.last_disabled().is_none_or(|entry| !entry.by_list)
            }
            Action::Enabled => user.is_active,
            _ => false,
        };
        if changes_nothing {
            return Ok(Some(user));
        }
        let changed = self.users.administer(&user, &action, &self.actor).await?;
        if let Some(changed) = &changed {
            self.report(&action, &user, changed).await;
        }
        Ok(changed)
    }

    /// Logs what was done, and tells the account's user.
    pub async fn report(&self, action: &Action, before: &User, after: &User) {
        let by = self.actor.in_the_log();
        match action {
            Action::RoleSet { .. } => telemetry::audit_role(after, by),
            Action::TwoFactorReset => telemetry::audit_by("two_step_disabled", &after.id, by),
            _ => telemetry::audit_by(action.name(), &after.id, by),
        }

        if before.email != after.email {
            self.mailer.notify(before, Notice::MovedAwayBySupport).await;
        }
        let notice = match *action {
            _ if before.email != after.email => Notice::MovedHereBySupport,
            Action::RoleSet { role } if role > before.role => Notice::RoleRaisedTo(role),
            Action::TwoFactorReset => Notice::TwoFactorOff,
            Action::PasswordErased { .. } | Action::Recovered { .. } => {
                Notice::PasswordErasedBySupport
            }
            _ => return,
        };
        self.mailer.notify(after, notice).await;
    }

    /// False if the account has meanwhile gone or moved, has another role, or has proved its mailbox.
    pub async fn delete(&self, user: &User) -> Result<bool, Outage> {
        let is_deleted = self.users.delete_as_planned(user, &self.actor).await?;
        if is_deleted {
            self.report_deletion(user).await;
        }
        Ok(is_deleted)
    }

    /// Only a verified address is told. Fake accounts' addresses bounce, and enough bounces get the SES
    /// account paused.
    pub async fn report_deletion(&self, user: &User) {
        telemetry::audit_by("deleted", &user.id, self.actor.in_the_log());
        if user.has_trusted_address() {
            self.mailer.notify(user, Notice::DeletedByAdmin).await;
        }
    }
}

//! Writes by an admin or a command. Each adds its entry to the account's history in the same write.

use aws_sdk_dynamodb::types::AttributeValue;

use super::edits::{Edited, unchanged_condition};
use super::endings::ending;
use super::expression::{Change, Item, text};
use super::table::Write;
use super::users::Users;
use crate::domain::history::{Action, Actor, Entry};
use crate::domain::outage::Outage;
use crate::domain::survival::Event;
use crate::domain::user::{Provider, Role, User};

const MAX_ROUNDS: usize = 32;

impl Users {
    pub async fn set_role(&self, user: &User, role: Role, by: &Actor) -> Edited {
        let change = Change::default().set("role", text(role.as_str()));
        self.edit_as_admin(user, change, &by.entry(Action::RoleSet { role })?).await
    }

    pub async fn set_active(&self, user: User, active: bool, by: &Actor) -> Edited {
        if active && user.is_active {
            return Ok(Some(user));
        }
        let change =
            ending(Event::StatusChange, &user)?.set("isActive", AttributeValue::Bool(active));
        let action = if active { Action::Enabled } else { Action::Disabled };
        self.edit_as_admin(&user, change, &by.entry(action)?).await
    }

    /// Turns two-factor off, and ends every token: the lost phone may hold one.
    pub async fn reset_two_factor(&self, user: &User, by: &Actor) -> Edited {
        let change = ending(Event::ResetTwoStep, user)?;
        self.edit_as_admin(user, change, &by.entry(Action::TwoFactorReset)?).await
    }

    /// Leaves a proof of the mailbox as the only way in.
    pub async fn force_reset(&self, user: &User, provider: Provider, by: &Actor) -> Edited {
        let change = ending(Event::ForceReset, user)?
            .when(provider != user.provider, |it| it.set("provider", text(provider.as_str())));
        self.edit_as_admin(user, change, &by.entry(Action::PasswordEnded)?).await
    }

    /// Succeeds whatever the owner has done meanwhile, as long as the account is still at this
    /// address. If someone else has added to the history first, it adds to theirs.
    pub(super) async fn edit_as_admin(&self, user: &User, change: Change, entry: &Entry) -> Edited {
        let mut history = user.history.clone();
        let mut stored = (!history.is_empty()).then(|| self.0.attribute(&history)).transpose()?;
        let has_our_entry =
            |item: &Item| self.0.decode(item.clone()).is_ok_and(|it: User| it.history.has(entry));
        for _ in 0..MAX_ROUNDS {
            history.record(entry.clone());
            let change = change.clone().set("history", self.0.attribute(&history)?);
            let mut values = vec![("id", text(user.id.as_str()))];
            let condition =
                format!("#id = :id AND {}", unchanged_condition("history", stored, &mut values));
            let item = match self.write(user, &change, &condition, &values, has_our_entry).await? {
                Write::Done(item) => return self.0.decode(item).map(Some),
                Write::Refused(Some(item)) => item,
                Write::Refused(None) => return Ok(None),
            };
            stored = item.get("history").cloned();
            let current: User = self.0.decode(item)?;
            if current.id != user.id {
                return Ok(None);
            }
            history = current.history;
        }
        Err(Outage::new(self.0.setting, "too many writers on one account", "try again"))
    }
}

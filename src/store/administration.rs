//! Writes by an admin or a command. Each adds its entry to the account's history in the same write.

use aws_sdk_dynamodb::types::AttributeValue;

use super::edits::{Edited, unchanged_condition};
use super::endings::ending;
use super::expression::{Change, Item, Values, text};
use super::table::Write;
use super::users::Users;
use crate::domain::history::{Action, Actor, Entry};
use crate::domain::outage::Outage;
use crate::domain::survival::Event;
use crate::domain::user::{Provider, Role, User};

const MAX_ROUNDS: usize = 32;

/// The condition that the account is still as someone saw it who decided to delete or disable it. An
/// item of an earlier format has no `mailboxProved`, and has not changed while that is so.
pub(super) const AS_PLANNED: &str = "#id = :id AND #role = :role AND \
     (attribute_not_exists(#mailboxProved) OR #mailboxProved = :mailboxProved)";

pub(super) fn planned(user: &User) -> [(&'static str, AttributeValue); 3] {
    [
        ("id", text(user.id.as_str())),
        ("role", text(user.role.as_str())),
        ("mailboxProved", AttributeValue::Bool(user.mailbox_proved)),
    ]
}

pub(super) fn status_change(
    user: &User,
    active: bool,
    by: &Actor,
) -> Result<(Change, Entry), Outage> {
    let change = ending(Event::StatusChange, user)?.set("isActive", AttributeValue::Bool(active));
    Ok((change, by.entry(if active { Action::Enabled } else { Action::Disabled })?))
}

impl Users {
    pub async fn set_role(&self, user: &User, role: Role, by: &Actor) -> Edited {
        let change = Change::default().set("role", text(role.as_str()));
        self.edit_as_admin(user, change, &by.entry(Action::RoleSet { role })?).await
    }

    pub async fn set_active(&self, user: &User, active: bool, by: &Actor) -> Edited {
        let (change, entry) = status_change(user, active, by)?;
        self.edit_as_admin(user, change, &entry).await
    }

    /// `None` also if the account is no longer [`AS_PLANNED`].
    pub async fn set_active_as_planned(&self, user: &User, active: bool, by: &Actor) -> Edited {
        let (change, entry) = status_change(user, active, by)?;
        let is_as_planned = |it: &User| {
            it.id == user.id && it.role == user.role && it.mailbox_proved == user.mailbox_proved
        };
        self.edit_with_entry(user, change, &entry, AS_PLANNED, &planned(user), is_as_planned).await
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
    /// address.
    pub(super) async fn edit_as_admin(&self, user: &User, change: Change, entry: &Entry) -> Edited {
        let id = [("id", text(user.id.as_str()))];
        self.edit_with_entry(user, change, entry, "#id = :id", &id, |it| it.id == user.id).await
    }

    /// If someone else has added to the history first, it adds to theirs. `holds` says of an account
    /// what `condition` says of its item.
    async fn edit_with_entry(
        &self,
        user: &User,
        change: Change,
        entry: &Entry,
        condition: &str,
        values: Values<'_>,
        holds: impl Fn(&User) -> bool,
    ) -> Edited {
        let mut history = user.history.clone();
        let mut stored = (!history.is_empty()).then(|| self.0.attribute(&history)).transpose()?;
        let has_our_entry =
            |item: &Item| self.0.decode(item.clone()).is_ok_and(|it: User| it.history.has(entry));
        for _ in 0..MAX_ROUNDS {
            history.record(entry.clone());
            let change = change.clone().set("history", self.0.attribute(&history)?);
            let mut values = values.to_vec();
            let condition =
                format!("{condition} AND {}", unchanged_condition("history", stored, &mut values));
            let item = match self.write(user, &change, &condition, &values, has_our_entry).await? {
                Write::Done(item) => return self.0.decode(item).map(Some),
                Write::Refused(Some(item)) => item,
                Write::Refused(None) => return Ok(None),
            };
            stored = item.get("history").cloned();
            let current: User = self.0.decode(item)?;
            if !holds(&current) {
                return Ok(None);
            }
            history = current.history;
        }
        Err(Outage::new(self.0.setting, "too many writers on one account", "try again"))
    }
}

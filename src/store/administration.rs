//! Writes by an admin or a command. Each adds its entry to the account's history in the same write.

use serde_json::json;

use super::edits::Edited;
use super::expression::{Change, Expression, absent, is};
use super::revocation::revoking;
use super::table::Write;
use super::users::Users;
use crate::domain::history::{Action, Actor, HistoryEntry};
use crate::domain::outage::Outage;
use crate::domain::revocation::Event;
use crate::domain::user::{Provider, User};

const MAX_ROUNDS: usize = 32;

/// The condition that the account has the same role and proof of its mailbox as when someone decided to
/// delete or disable it. An item without `mailboxProved` is of an earlier format, so nothing has changed it.
pub(super) fn as_planned(user: &User) -> Expression {
    let same_proof = absent("mailboxProved").or(is("mailboxProved", user.mailbox_proved));
    is("id", &user.id).and(is("role", user.role)).and(same_proof)
}

/// All that an action changes, apart from the address and the history.
pub(super) fn change_of(action: &Action, user: &User) -> Result<Change, Outage> {
    Ok(match action {
        Action::Created { role } | Action::RoleSet { role } => Change::default().set("role", role),
        Action::Disabled => revoking(Event::StatusChange, user)?.set("isActive", false),
        Action::Enabled => revoking(Event::StatusChange, user)?.set("isActive", true),
        Action::TwoFactorReset => revoking(Event::ResetTwoStep, user)?,
        Action::PasswordErased { was_placeholder } => {
            let change = revoking(Event::ForceReset, user)?;
            change.set_if(*was_placeholder, "provider", Provider::Google)
        }
        // Support knows whose the account is, though a new mailbox has yet to be proved.
        Action::EmailChanged { to } => revoking(Event::SetEmail, user)?
            .set("mayBeSquatted", false)
            .set("passwordByAnother", false)
            .set_if(*to != user.email, "isEmailVerified", false)
            .set_if(*to != user.email, "mailboxProved", false),
        Action::Recovered { to, resets_two_factor } => {
            let mut change = Change::default().set("isActive", true);
            if *resets_two_factor {
                change = change.and(revoking(Event::ResetTwoStep, user)?);
            }
            change.and(change_of(&Action::EmailChanged { to: to.clone() }, user)?)
        }
    })
}

impl Users {
    /// Succeeds whatever the account's user has done meanwhile, as long as it is still at this address.
    pub async fn administer(&self, user: &User, action: &Action, by: &Actor) -> Edited {
        let change = change_of(action, user)?.only_if(is("id", &user.id));
        self.edit_with_entry(user, change, &by.entry(action)?).await
    }

    /// `None` also if the account is no longer [`as_planned`].
    pub async fn administer_as_planned(&self, user: &User, action: &Action, by: &Actor) -> Edited {
        let change = change_of(action, user)?.only_if(as_planned(user));
        self.edit_with_entry(user, change, &by.entry(action)?).await
    }

    /// Makes a change and adds its entry to the history. If another write adds an entry first, this
    /// starts again from that history.
    pub(super) async fn edit_with_entry(
        &self,
        user: &User,
        change: Change,
        new: &HistoryEntry,
    ) -> Edited {
        let mut history = user.history.clone();
        let mut read = json!((!history.is_empty()).then_some(&history));
        for _ in 0..MAX_ROUNDS {
            history.record(new.clone());
            let change = change.clone().set("history", &history).only_if(is("history", &read));
            let item = match self.write(user, &change, |found| found.history.has(new)).await? {
                Write::Done(user) => return Ok(Some(user)),
                Write::Refused(Some(item)) => item,
                Write::Refused(None) => return Ok(None),
            };
            let stored = self.table.json(item.clone())?["history"].clone();
            if stored == read {
                return Ok(None);
            }
            (read, history) = (stored, self.table.decode::<User>(item)?.history);
        }
        Err(Outage::new(self.table.setting, "too many writers on one account", "try again"))
    }
}

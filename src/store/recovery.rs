//! Gives a stolen account back. One write makes it active, at the user's address and with no way in but
//! a reset, so a thief has no moment between steps.

use serde_json::Value;

use super::administration::status_change;
use super::deletions::key_of;
use super::endings::ending;
use super::expression::{Change, TRUE, text};
use super::relocation::{Moved, given_back};
use super::transaction::Step;
use super::users::{KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::history::{Action, Actor, Entry};
use crate::domain::outage::Outage;
use crate::domain::survival::Event;
use crate::domain::user::User;

pub struct Recovery {
    pub to: Email,
    pub ends_two_factor: bool,
    pub by: Actor,
}

impl Recovery {
    fn of(&self, user: &User) -> Result<(Change, Entry), Outage> {
        let mut change = given_back(user, &self.to)?.set("isActive", TRUE);
        if self.ends_two_factor {
            change = ending(Event::ResetTwoStep, user)?.and(change);
        }
        Ok((change, self.by.entry(Action::Recovered { to: self.to.clone() })?))
    }
}

impl Users {
    /// If it must move and cannot, it is left disabled: the thief reads the mailbox that it is at.
    pub async fn recover(&self, user: &User, recovery: &Recovery) -> Result<Moved, Outage> {
        let (change, entry) = recovery.of(user)?;
        if user.email == recovery.to {
            let recovered = self.edit_as_admin(user, change, &entry).await?;
            return Ok(recovered.map_or(Moved::Revoked, |it| Moved::Yes(it.into())));
        }
        let disabling = status_change(user, false, &recovery.by)?;
        self.shut_out_and_move(user, &recovery.to, disabling, (change, entry)).await
    }

    /// Stores a deleted account's line of a backup, already recovered, in place of its tombstone.
    pub async fn recover_deleted(
        &self,
        line: &Value,
        recovery: &Recovery,
    ) -> Result<Moved, Outage> {
        let item = self.0.encode(line)?;
        let mut user: User = self.0.decode(item.clone())?;
        let (change, mut entry) = recovery.of(&user)?;
        if user.email != recovery.to {
            entry = entry.leaving(user.email.clone(), user.has_trusted_address());
        }
        user.history.record(entry);
        let change = change.set("history", self.0.attribute(&user.history)?);
        let item = change.set(KEY, text(recovery.to.as_str())).applied_to(item);
        let recovered = self.0.decode(item.clone())?;

        let key = &key_of(&user.id);
        let tombstone = Step::Delete { key, condition: "attribute_exists(#email)", values: &[] };
        if self.0.transact([Step::Create(item), tombstone]).await? {
            return Ok(Moved::Yes(recovered));
        }
        let is_still_deleted = self.tombstone(&user.id).await?.is_some();
        Ok(if is_still_deleted { Moved::AddressTaken } else { Moved::Revoked })
    }
}

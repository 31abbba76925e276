//! Moves an account to another address. The address is the table's key, so this replaces the item.

use serde_json::Value;

use super::administration::change_of;
use super::credentials::{SignIn, proof_by_code};
use super::expression::{Change, is};
use super::revocation::revoking;
use super::table::Item;
use super::transaction::Step;
use super::users::{ID, KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::history::{Action, Actor, HistoryEntry};
use crate::domain::outage::Outage;
use crate::domain::revocation::Event;
use crate::domain::user::{Provider, User};

/// Marks an item that a move put there, which the stream cannot otherwise tell from a new account.
pub const MOVED: &str = "moved";
const MAX_ROUNDS: usize = 8;

pub enum Moved {
    Yes(Box<User>),
    AddressTaken,
    /// The account went or moved first, or for its user's own move, the caller's token was revoked.
    Revoked,
}

impl Users {
    /// The user's own move, after a code came back from the new address.
    pub async fn change_email(
        &self,
        user: &User,
        to: &Email,
        sign_in: &SignIn,
        by: &Actor,
    ) -> Result<Moved, Outage> {
        self.store_upgraded(user).await?;
        let change = proof_by_code(Event::Move, user, sign_in)?;
        let entry = by.entry(&Action::EmailChanged { to: to.clone() })?;
        let is_unrevoked = |found: &User| found.stamp == user.stamp && found.is_active;
        for _ in 0..MAX_ROUNDS {
            if let Some(moved) = self.relocate(user, is_unrevoked, to, &change, &entry).await? {
                return Ok(moved);
            }
        }
        Err(self.kept_changing())
    }

    /// Support's change of address, which `action` describes. A thief could make the move fail again and
    /// again by editing the account. So the action `first` revokes every way in beforehand. It stays in the
    /// history only if the move fails.
    pub async fn shut_out_and_move(
        &self,
        user: &User,
        to: &Email,
        [first, action]: [&Action; 2],
        by: &Actor,
    ) -> Result<Moved, Outage> {
        let first_entry = by.entry(first)?;
        let (change, entry) = (change_of(action, user)?, by.entry(action)?.replacing(&first_entry));
        let mut latest = None;
        for _ in 0..MAX_ROUNDS {
            let shut_out = change_of(first, user)?.and(revoking(Event::ForceReset, user)?);
            let shut_out = shut_out.only_if(is(ID, &user.id));
            let read = latest.as_ref().unwrap_or(user);
            latest = self.edit_with_entry(read, shut_out, &first_entry).await?;
            if latest.is_none() {
                return Ok(Moved::Revoked);
            }
            let moved = self.relocate(user, |found| found.id == user.id, to, &change, &entry).await;
            if let Some(moved) = moved.map_err(Outage::after_a_write)? {
                return Ok(moved);
            }
        }
        Err(self.kept_changing().after_a_write())
    }

    /// Stores a deleted account's line of a backup in place of its tombstone, after `action`.
    pub async fn recover_deleted(
        &self,
        line: &Value,
        to: &Email,
        action: &Action,
        by: &Actor,
    ) -> Result<Moved, Outage> {
        let item = self.table.encode(line)?;
        let user: User = self.table.decode(item.clone())?;
        let item = self.moved_copy(item, to, change_of(action, &user)?, &by.entry(action)?)?;
        let recovered = self.table.decode(item.clone())?;
        if self.replace_tombstone(&user.id, item).await? {
            return Ok(Moved::Yes(recovered));
        }
        let is_still_deleted = self.tombstone(&user.id).await?.is_some();
        Ok(if is_still_deleted { Moved::AddressTaken } else { Moved::Revoked })
    }

    /// Reads the item again, copies it to the new key and deletes the old one, in one transaction.
    /// `None` if it changed after that read.
    async fn relocate(
        &self,
        user: &User,
        may_move: impl Fn(&User) -> bool,
        to: &Email,
        change: &Change,
        entry: &HistoryEntry,
    ) -> Result<Option<Moved>, Outage> {
        let key = user.email.as_str();
        let Some(old) = self.table.get(key).await? else { return Ok(Some(Moved::Revoked)) };
        let user: User = self.table.decode(old.clone())?;
        if !may_move(&user) {
            return Ok(Some(Moved::Revoked));
        }
        let change = change.clone().set("provider", Provider::Local).set(MOVED, true);
        let new = self.moved_copy(old, to, change.set("revision", user.revision + 1), entry)?;
        let moved: Box<User> = self.table.decode(new.clone())?;
        let unchanged = is(ID, &user.id).and(is("revision", user.revision));
        if self.table.transact([Step::Create(new), Step::Delete(key.into(), unchanged)]).await? {
            return Ok(Some(Moved::Yes(moved)));
        }
        Ok(self.get(to).await?.map(|holder| match holder {
            holder if holder.stamp == moved.stamp => Moved::Yes(holder.into()),
            holder if holder.id == user.id => Moved::Revoked,
            _ => Moved::AddressTaken,
        }))
    }

    /// It works on the raw item, so attributes that this release does not know move too.
    fn moved_copy(
        &self,
        old: Item,
        to: &Email,
        change: Change,
        entry: &HistoryEntry,
    ) -> Result<Item, Outage> {
        let mut user: User = self.table.decode(old.clone())?;
        if user.email == *to {
            user.history.record(entry.clone());
        } else {
            user.history.record(entry.leaving(&user.email, user.has_trusted_address()));
        }
        self.table.changed(old, change.set(KEY, to).set("history", &user.history))
    }

    fn kept_changing(&self) -> Outage {
        Outage::new(self.table.setting, "an account kept changing while it moved", "try again")
    }
}

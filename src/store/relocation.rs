//! Moves an account to another address. The address is the table's key, so this replaces the item.

use super::credentials::CodeEntry;
use super::endings::ending;
use super::expression::{Change, FALSE, Item, TRUE, number, text};
use super::transaction::Step;
use super::users::{ID, KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::history::{Action, Actor, Entry};
use crate::domain::outage::Outage;
use crate::domain::survival::Event;
use crate::domain::user::{Provider, User};

/// Marks an item that a move put there, which the stream cannot otherwise tell from a new account.
pub const MOVED: &str = "moved";
const MAX_ROUNDS: usize = 8;

pub enum Moved {
    Yes(Box<User>),
    AddressTaken,
    /// The account went or moved first, or for its owner's move, the caller's token ended.
    Revoked,
}

impl Users {
    /// The owner's own move, after a code came back from the new address.
    pub async fn change_email(
        &self,
        user: &User,
        to: &Email,
        code_entry: &CodeEntry<'_>,
        by: &Actor,
    ) -> Result<Moved, Outage> {
        self.store_upgraded(user).await?;
        let change = self.proof_by_code(Event::Move, user, code_entry)?;
        let entry = by.entry(Action::EmailChanged)?;
        let is_unrevoked =
            |it: &Item| has(it, "stamp", user.stamp.as_str()) && it.get("isActive") == Some(&TRUE);
        for _ in 0..MAX_ROUNDS {
            let Some(old) = self.0.get(user.email.as_str()).await?.filter(is_unrevoked) else {
                return Ok(Moved::Revoked);
            };
            if let Some(moved) = self.relocate(old, to, change.clone(), &entry).await? {
                return Ok(moved);
            }
        }
        Err(self.kept_changing())
    }

    /// Support's move. A thief may hold every way in, so all end, and the owner resets the password.
    pub async fn set_email(&self, user: &User, to: &Email, by: &Actor) -> Result<Moved, Outage> {
        let first = by.entry(Action::PasswordEnded)?;
        let last = by.entry(Action::EmailChanged)?;
        let change = given_back(user, to)?;
        self.shut_out_and_move(user, to, (Change::default(), first), (change, last)).await
    }

    /// Ends the password and the tokens first, or a thief could fail each round by editing the
    /// account. Each step has its change and its entry, so if the move fails, the history shows what
    /// did happen.
    pub(super) async fn shut_out_and_move(
        &self,
        user: &User,
        to: &Email,
        (first_change, first_entry): (Change, Entry),
        (change, entry): (Change, Entry),
    ) -> Result<Moved, Outage> {
        let entry = entry.replacing(&first_entry);
        let mut latest = None;
        for _ in 0..MAX_ROUNDS {
            let shut_out = first_change.clone().and(ending(Event::ForceReset, user)?);
            latest =
                self.edit_as_admin(latest.as_ref().unwrap_or(user), shut_out, &first_entry).await?;
            if latest.is_none() {
                return Ok(Moved::Revoked);
            }
            let old = self.0.get(user.email.as_str()).await.map_err(Outage::after_a_write)?;
            let Some(old) = old.filter(|old| has(old, ID, user.id.as_str())) else {
                return Ok(Moved::Revoked);
            };
            let moved = self.relocate(old, to, change.clone(), &entry).await;
            if let Some(moved) = moved.map_err(Outage::after_a_write)? {
                return Ok(moved);
            }
        }
        Err(self.kept_changing().after_a_write())
    }

    /// Copies the item to the new key and deletes the old one, in one transaction. `None` if the old
    /// item has changed since it was read. It works on the raw item, so attributes that this release
    /// does not know move too.
    async fn relocate(
        &self,
        old: Item,
        to: &Email,
        change: Change,
        entry: &Entry,
    ) -> Result<Option<Moved>, Outage> {
        let mut user: User = self.0.decode(old.clone())?;
        user.history.record(entry.leaving(user.email.clone(), user.has_trusted_address()));
        let change = change.set("history", self.0.attribute(&user.history)?);
        let change = change.set("provider", text(Provider::Local.as_str()));
        let change = change.set("revision", number(user.revision + 1));
        let new = change.set(KEY, text(to.as_str())).set(MOVED, TRUE).applied_to(old);
        let moved: Box<User> = self.0.decode(new.clone())?;
        let condition = "#id = :id AND #revision = :revision";
        let values = [("id", text(user.id.as_str())), ("revision", number(user.revision))];
        let delete = Step::Delete { key: user.email.as_str(), condition, values: &values };
        if self.0.transact([Step::Create(new), delete]).await? {
            return Ok(Some(Moved::Yes(moved)));
        }
        Ok(self.get(to).await?.map(|holder| match holder {
            holder if holder.stamp == moved.stamp => Moved::Yes(holder.into()),
            holder if holder.id == user.id => Moved::Revoked,
            _ => Moved::AddressTaken,
        }))
    }

    fn kept_changing(&self) -> Outage {
        Outage::new(self.0.setting, "an account kept changing while it moved", "try again")
    }
}

/// What support's giving an account to the reader of `to` changes, apart from the address itself.
pub(super) fn given_back(user: &User, to: &Email) -> Result<Change, Outage> {
    // Support knows whose the account is, though a new mailbox has yet to be proved.
    let change =
        ending(Event::SetEmail, user)?.set("mayBeSquatted", FALSE).set("passwordByAnother", FALSE);
    Ok(change
        .when(*to != user.email, |it| it.set("isEmailVerified", FALSE).set("mailboxProved", FALSE)))
}

fn has(item: &Item, name: &str, value: &str) -> bool {
    item.get(name) == Some(&text(value))
}

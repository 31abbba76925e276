//! Moves an account to another address. The address is the table's key, so this replaces the item.

use aws_sdk_dynamodb::types::AttributeValue;

use super::attributes;
use super::expression::{Change, Item, TRUE, text};
use super::transaction::Step;
use super::users::{ID, KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::history::{Action, Actor, Entry};
use crate::domain::outage::Outage;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::network::NetworkDigest;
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
        networks: &[NetworkDigest],
        next: &Session,
        by: &Actor,
    ) -> Result<Moved, Outage> {
        let change = self.ending(Event::Move, user, Some(next))?.set("isEmailVerified", TRUE);
        let change = change.set("networks", self.0.attribute(&networks)?);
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
        let change = self.ending(Event::SupportMove, user, None)?;
        let change = change.set("isEmailVerified", AttributeValue::Bool(false));
        // If the move fails, the history shows what did happen.
        let entry = by.entry(Action::PasswordEnded)?;
        let mut latest = None;
        for _ in 0..MAX_ROUNDS {
            // End the tokens first. Otherwise a thief could fail each round by editing the account.
            let shut_out = self.ending(Event::SupportForcedReset, user, None)?;
            latest = self.edit_as_admin(latest.as_ref().unwrap_or(user), shut_out, &entry).await?;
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
        user.history.record(entry.leaving(user.email.clone(), user.is_verified_by_owner()));
        let change = change.set("history", self.0.attribute(&user.history)?);
        // Any Google user with the new address could join an account whose provider is Google.
        let change = change.set("provider", text(Provider::Local.as_str()));
        let new = change.set(KEY, text(to.as_str())).set(MOVED, TRUE).applied_to(old.clone());
        let moved: Box<User> = self.0.decode(new.clone())?;
        let (condition, values) = unchanged(&old);
        let delete =
            Step::Delete { key: user.email.as_str(), condition: &condition, values: &values };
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

fn has(item: &Item, name: &str, value: &str) -> bool {
    item.get(name) == Some(&text(value))
}

/// Items have no revision number that every writer raises, so the condition compares each
/// attribute, and requires that those which an account may have but this one lacks are still absent.
fn unchanged(item: &Item) -> (String, Vec<(&str, AttributeValue)>) {
    let ours =
        item.iter().filter(|(name, _)| name.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    let values: Vec<_> = ours.map(|(name, value)| (name.as_str(), value.clone())).collect();
    let same = values.iter().map(|(name, _)| format!("#{name} = :{name}"));
    let absent = attributes::of::<User>().iter().filter(|name| !item.contains_key(**name));
    let terms: Vec<_> =
        same.chain(absent.map(|name| format!("attribute_not_exists(#{name})"))).collect();
    (terms.join(" AND "), values)
}

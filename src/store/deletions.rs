//! Deletes accounts, and keeps a tombstone for each: its id, the time, and who deleted it.
//!
//! An item that is merely missing may have moved to another address, so only the tombstone says
//! that an account is gone.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::administration::as_planned;
use super::edits::unrevoked;
use super::expression::{Expression, exists};
use super::formats::FORMAT_VERSION;
use super::table::Item;
use super::transaction::Step;
use super::users::{KEY, Users};
use crate::domain::history::Actor;
use crate::domain::outage::Outage;
use crate::domain::user::{User, UserId};

/// A tombstone's key is this and the id. It has no `@`, so it cannot collide with an address.
pub(super) const PREFIX: &str = "deleted#";

pub fn key_of(id: &UserId) -> String {
    format!("{PREFIX}{}", id.as_str())
}

/// The deleted account's id, if this is a tombstone's key.
pub fn id_in(key: &str) -> Option<UserId> {
    UserId::parse(&key.strip_prefix(PREFIX)?.into()).ok()
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tombstone {
    pub deleted_at: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleted_by: Option<String>,
}

impl Tombstone {
    pub fn to_item(&self, id: &UserId) -> Value {
        let mut item = json!(self);
        (item[KEY], item["formatVersion"]) = (key_of(id).into(), FORMAT_VERSION.into());
        item
    }
}

/// An item of the users table.
pub enum Stored {
    Account(Box<User>),
    Deletion(UserId),
}

impl Stored {
    pub fn id(&self) -> &UserId {
        match self {
            Self::Account(user) => &user.id,
            Self::Deletion(id) => id,
        }
    }
}

impl Users {
    pub fn stored(&self, item: Item) -> Result<Stored, Outage> {
        match self.table.key_of(&item).and_then(|key| id_in(&key)) {
            Some(id) => Ok(Stored::Deletion(id)),
            None => self.table.decode(item).map(Stored::Account),
        }
    }

    /// Reads the same key again.
    pub async fn read_again(&self, earlier: &Stored) -> Result<Option<Stored>, Outage> {
        let key = match earlier {
            Stored::Account(user) => user.email.as_str().to_owned(),
            Stored::Deletion(id) => key_of(id),
        };
        Ok(self.table.get(&key).await?.and_then(|item| self.stored(item).ok()))
    }

    pub async fn tombstone(&self, id: &UserId) -> Result<Option<Tombstone>, Outage> {
        self.table.get(&key_of(id)).await?.map(|item| self.table.decode(item)).transpose()
    }

    pub async fn delete_as_planned(&self, user: &User, by: &Actor) -> Result<bool, Outage> {
        self.remove(user, by, as_planned(user)).await
    }

    /// The user's own deletion.
    pub async fn delete(&self, user: &User, by: &Actor) -> Result<bool, Outage> {
        self.remove(user, by, unrevoked(user)).await
    }

    /// Stores a deleted account again. False if its address is taken, or if it is back already.
    pub async fn revive(&self, id: &UserId, item: &Value) -> Result<bool, Outage> {
        self.replace_tombstone(id, self.table.encode(item)?).await
    }

    pub(super) async fn replace_tombstone(&self, id: &UserId, item: Item) -> Result<bool, Outage> {
        self.table.transact([Step::Create(item), Step::Delete(key_of(id), exists(KEY))]).await
    }

    async fn remove(&self, user: &User, by: &Actor, condition: Expression) -> Result<bool, Outage> {
        let delete = Step::Delete(user.email.as_str().into(), condition);
        let (deleted_at, deleted_by) = (by.clock.timestamp(), Some(by.name.clone()));
        let tombstone = Tombstone { deleted_at, deleted_by }.to_item(&user.id);
        self.table.transact([delete, Step::Put(self.table.encode(&tombstone)?)]).await
    }
}

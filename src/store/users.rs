//! The users table, one item for each address: finding accounts and making them.

use std::time::Duration;

use aws_sdk_dynamodb::Client;

use super::Stored;
use super::expression::text;
use super::table::{Table, Write};
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::{User, UserId};
use crate::services::deadline;

pub const KEY: &str = "email";
pub const ID_INDEX: &str = "byId";
pub const ID: &str = "id";

pub const NO_ADDRESS: &str = "ping";

pub const INDEX_NOT_READY: &str = "the index byId is being built, or is missing";
/// What a request keeps back from scanning, for one more page and its own work.
const RESERVE: Duration = Duration::from_secs(3);

pub enum Created {
    Yes,
    /// By this account, if it can be read.
    AddressTaken(Option<Box<User>>),
}

pub struct Users(pub(super) Table);

impl Users {
    pub fn new(client: Client, name: String) -> Self {
        Self(Table { client, name, setting: "USERS_TABLE", key: KEY })
    }

    /// Opens a connection by reading a key that is no address.
    pub async fn ping(&self) -> Result<(), Outage> {
        self.0.get(NO_ADDRESS).await.map(drop).map_err(as_wrong_table)
    }

    pub async fn get(&self, email: &Email) -> Result<Option<User>, Outage> {
        self.read(email.as_str()).await
    }

    pub async fn find_by_id(&self, id: &UserId) -> Result<Option<User>, Outage> {
        let keys = match self.0.query(ID_INDEX, ID, id.as_str()).await {
            Err(outage) if outage.is_invalid_request() => return self.scan_for(id).await,
            keys => keys?,
        };
        for key in keys {
            if let Some(user) = self.read(&key).await?.filter(|user| user.id == *id) {
                return Ok(Some(user));
            }
        }
        Ok(None)
    }

    /// An upgrade's new index takes minutes to fill, and a restored table may have none.
    async fn scan_for(&self, id: &UserId) -> Result<Option<User>, Outage> {
        let mut after = None;
        while deadline::left() > RESERVE {
            let (page, next) = self.page(after.as_deref(), 1000).await?;
            match page.into_iter().find(|user| user.id == *id) {
                None if next.is_some() => after = next,
                found => return Ok(found),
            }
        }
        Err(Outage::new(self.0.setting, INDEX_NOT_READY, "wait until the index is ACTIVE"))
    }

    /// Reads up to `limit` accounts that follow the key `after`. Also yields the key to go on from.
    pub async fn page(
        &self,
        after: Option<&str>,
        limit: u16,
    ) -> Result<(Vec<User>, Option<String>), Outage> {
        let (items, next) = self.0.scan(after, limit).await?;
        // One damaged item must not hide all that follow it.
        let users =
            items.into_iter().filter_map(|item| match self.stored(item).inspect_err(Outage::log) {
                Ok(Stored::Account(user)) => Some(*user),
                _ => None,
            });
        Ok((users.collect(), next))
    }

    pub async fn put_if_absent(&self, user: &User) -> Result<Created, Outage> {
        let Write::Refused(holder) = self.0.put(user, "attribute_not_exists(#email)", &[]).await?
        else {
            return Ok(Created::Yes);
        };
        // The SDK retried a put whose reply was lost, and found our own item.
        if holder.as_ref().and_then(|item| item.get(ID)) == Some(&text(user.id.as_str())) {
            return Ok(Created::Yes);
        }
        Ok(Created::AddressTaken(holder.and_then(|item| self.0.decode(item).ok())))
    }

    async fn read(&self, key: &str) -> Result<Option<User>, Outage> {
        self.0.get(key).await.map_err(as_wrong_table)?.map(|item| self.0.decode(item)).transpose()
    }
}

/// For a call in which nothing but the key's name can be invalid.
pub fn as_wrong_table(outage: Outage) -> Outage {
    if !outage.is_invalid_request() {
        return outage;
    }
    let cause = "ValidationException: it is no users table, as its key is not `email`";
    Outage::new(
        outage.dependency,
        cause,
        "name the stack's UsersTableName, and check its key schema",
    )
}

//! The users table, with one item for each address: reading an account, and creating one.

use aws_sdk_dynamodb::Client;

use super::expression::text;
use super::table::{Table, Write};
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::User;

pub const KEY: &str = "email";
pub const ID_INDEX: &str = "byId";
pub const ID: &str = "id";

pub const NO_ADDRESS: &str = "ping";

pub enum Created {
    Yes,
    /// With the account that has the address, if it can be read.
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

    pub(super) async fn read(&self, key: &str) -> Result<Option<User>, Outage> {
        self.0.get(key).await.map_err(as_wrong_table)?.map(|item| self.0.decode(item)).transpose()
    }
}

/// Explains a `ValidationException` from a call in which only the key's name can be wrong.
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

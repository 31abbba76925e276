//! The users table, with one item for each address.

use aws_sdk_dynamodb::Client;

use super::table::Table;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::User;

pub const KEY: &str = "email";
pub const ID: &str = "id";

const NO_ADDRESS: &str = "ping";

#[derive(Clone)]
pub struct Users {
    pub(super) table: Table,
}

impl Users {
    pub fn new(client: Client, name: String) -> Self {
        Self { table: Table { client, name, setting: "USERS_TABLE", key: KEY } }
    }

    /// Opens a connection by reading a key that is no address. It also finds out if this is no users table,
    /// which a scan would take for an empty one.
    pub async fn ping(&self) -> Result<(), Outage> {
        self.table.get(NO_ADDRESS).await.map(drop).map_err(as_wrong_table)
    }

    pub async fn get(&self, email: &Email) -> Result<Option<User>, Outage> {
        self.read(email.as_str()).await
    }

    pub(super) async fn read(&self, key: &str) -> Result<Option<User>, Outage> {
        self.table
            .get(key)
            .await
            .map_err(as_wrong_table)?
            .map(|item| self.table.decode(item))
            .transpose()
    }
}

/// Explains a `ValidationException` from a call in which only the key's name can be wrong.
fn as_wrong_table(outage: Outage) -> Outage {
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

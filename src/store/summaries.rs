//! Reads what `list` and `stats` show of each account. No hash, secret or answer leaves the table.

use serde::Deserialize;

use super::attributes;
use super::expression::Item;
use super::users::{ID, Users};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::phone::Phone;
use crate::domain::history::History;
use crate::domain::outage::Outage;
use crate::domain::user::{Provider, Role, UserId};
use crate::telemetry::say;

const PAGE: u16 = 1000;

/// Its fields are the attributes that are read.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub id: UserId,
    pub email: Email,
    pub first_name: Name,
    pub last_name: Name,
    pub phone: Option<Phone>,
    pub role: Role,
    pub provider: Provider,
    pub is_active: bool,
    pub is_email_verified: bool,
    pub created_at: String,
    pub last_login: Option<String>,
    #[serde(default)]
    pub history: History,
}

impl Users {
    /// The accounts that follow the key `after`, and the key to go on from.
    pub async fn summaries(
        &self,
        after: Option<&str>,
    ) -> Result<(Vec<Summary>, Option<String>), Outage> {
        let wanted = [attributes::of::<Summary>(), &["formatVersion"]].concat();
        let (items, next) = self.0.scan(after, PAGE, Some(&wanted)).await?;
        // A tombstone has no id, and one damaged item must not hide all that follow it.
        let accounts = items.into_iter().filter(|item| item.contains_key(ID));
        let read = |item: Item| {
            self.0.decode(item).inspect_err(|outage| say(format!("warning: {outage}"))).ok()
        };
        Ok((accounts.filter_map(read).collect(), next))
    }
}

//! Whole items as JSON, for import and export.

use serde_json::Value;

use super::deletions;
use super::expression::Item;
use super::table::Write;
use super::transaction::Step;
use super::users::{ID, NO_ADDRESS, Users, as_wrong_table};
use crate::domain::outage::Outage;
use crate::domain::user::UserId;

const PAGE: u16 = 500;

impl Users {
    /// The items that follow the key `after`, of whatever format, and the key to go on from.
    pub async fn scan(&self, after: Option<&str>) -> Result<(Vec<Item>, Option<String>), Outage> {
        let (items, next) = self.0.scan(after, PAGE).await?;
        if after.is_none() && items.iter().all(|item| !item.contains_key(ID)) {
            // DynamoDB refuses to start after a key that is not of this table's kind.
            self.0.scan(Some(NO_ADDRESS), 1).await.map_err(as_wrong_table)?;
        }
        Ok((items, next))
    }

    /// False, with none stored, if any address is taken.
    pub async fn insert_all(&self, items: impl Iterator<Item = &Value>) -> Result<bool, Outage> {
        let steps = items.map(|item| self.0.encode(item).map(Step::Create));
        self.0.transact(steps.collect::<Result<Vec<_>, _>>()?).await
    }

    /// Stores a deleted account again, and takes its record away. False if its address is taken.
    pub async fn revive(&self, id: &UserId, item: &Value) -> Result<bool, Outage> {
        let record = Step::Delete { key: &deletions::key_of(id), condition: None, values: &[] };
        self.0.transact([Step::Create(self.0.encode(item)?), record]).await
    }

    /// If the address is taken, its holder.
    pub async fn insert(&self, item: &Value) -> Result<Option<Value>, Outage> {
        match self.0.put(item, "attribute_not_exists(#email)", &[]).await? {
            Write::Done(()) => Ok(None),
            Write::Refused(holder) => self.json(holder.unwrap_or_default()).map(Some),
        }
    }

    pub fn json(&self, item: Item) -> Result<Value, Outage> {
        serde_dynamo::from_item(item).map_err(|_| self.0.malformed())
    }
}

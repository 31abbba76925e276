//! Reads and writes whole items in bulk, for the commands.

use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use aws_sdk_dynamodb::config::interceptors::BeforeDeserializationInterceptorContextRef;
use aws_sdk_dynamodb::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_dynamodb::error::BoxError;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::deletions;
use super::search::BY_ID;
use super::table::{Item, Page};
use super::transaction::Step;
use super::users::{ID, Users};
use crate::domain::outage::Outage;
use crate::domain::user::UserId;
use crate::services::fetch::parse_http_date;

const PAGE: u16 = 500;
const IDS_IN_A_PAGE: i32 = 5000;

/// The id of an account's item. A tombstone has none.
pub fn id_of(item: &Item) -> Option<&str> {
    item.get(ID)?.as_s().ok().map(String::as_str)
}

impl Users {
    /// The items that follow the key `after`, of whatever format. `only` names the attributes to read.
    pub async fn scan(
        &self,
        after: Option<&str>,
        only: Option<&[&str]>,
    ) -> Result<Page<Item>, Outage> {
        self.table.scan(after, if only.is_some() { 2 * PAGE } else { PAGE }, only).await
    }

    /// The ids that follow `after` in their index, and where to go on from.
    pub async fn ids(&self, after: Option<Item>) -> Result<(Vec<String>, Option<Item>), Outage> {
        let request = self.table.client.scan().index_name(BY_ID.name).limit(IDS_IN_A_PAGE);
        let reply = self.table.send_scan(request.set_exclusive_start_key(after)).await;
        let reply = reply.map_err(|outage| self.blame_index(outage))?;
        let ids = reply.items().iter().filter_map(id_of).map(str::to_owned);
        Ok((ids.collect(), reply.last_evaluated_key))
    }

    /// The item that has this id, or else its tombstone. `None` while the index lags behind a move.
    pub async fn item_of(&self, id: &str) -> Result<Option<Item>, Outage> {
        for key in self.table.query(BY_ID, id).await? {
            if let Some(item) = self.table.get(&key).await?.filter(|item| id_of(item) == Some(id)) {
                return Ok(Some(item));
            }
        }
        self.table.get(&format!("{}{id}", deletions::PREFIX)).await
    }

    /// DynamoDB's time, rounded down to the second, from the `Date` header of a reply.
    pub async fn time(&self) -> Result<SystemTime, Outage> {
        let date = DateHeader::default();
        let scan = self.table.client.scan().table_name(&self.table.name).limit(1);
        let reply = scan.customize().interceptor(date.clone()).send().await;
        reply.map_err(|error| self.table.outage("Scan", &error))?;
        let missing =
            || Outage::new(self.table.setting, "no Date header", "check AWS_ENDPOINT_URL");
        date.time.get().copied().ok_or_else(missing)
    }

    /// Stores up to 50 items, or none if any address is taken or any account was deleted.
    pub async fn insert_all(&self, items: &[&Value]) -> Result<bool, Outage> {
        let mut steps = Vec::new();
        for item in items {
            steps.push(Step::Create(self.table.encode(item)?));
            // A tombstone has no id.
            if let Ok(id) = UserId::parse(&item[ID]) {
                steps.push(Step::RequireFree(deletions::key_of(&id)));
            }
        }
        self.table.transact(steps).await
    }

    pub async fn get_json(&self, key: &str) -> Result<Option<Value>, Outage> {
        self.table.get(key).await?.map(|item| self.json(item)).transpose()
    }

    pub fn json(&self, item: Item) -> Result<Value, Outage> {
        self.table.json(item)
    }

    pub fn decode<T: DeserializeOwned>(&self, item: Item) -> Result<T, Outage> {
        self.table.decode(item)
    }
}

#[derive(Clone, Debug, Default)]
struct DateHeader {
    time: Arc<OnceLock<SystemTime>>,
}

impl Intercept for DateHeader {
    fn name(&self) -> &'static str {
        "the Date header"
    }

    fn read_before_deserialization(
        &self,
        context: &BeforeDeserializationInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        if let Some(date) = context.response().headers().get("date").and_then(parse_http_date) {
            self.time.get_or_init(|| date);
        }
        Ok(())
    }
}

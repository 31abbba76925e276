//! One table, and the calls that read it or write a single item.

use std::collections::HashMap;
use std::error::Error;
use std::time::Duration;

use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::operation::put_item::PutItemError;
use aws_sdk_dynamodb::operation::scan::ScanOutput;
use aws_sdk_dynamodb::operation::scan::builders::ScanFluentBuilder;
use aws_sdk_dynamodb::operation::update_item::UpdateItemError;
use aws_sdk_dynamodb::types::{AttributeValue, ReturnValue, ReturnValuesOnConditionCheckFailure};
use aws_sdk_dynamodb::{Client, Config};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::expression::{Change, Expression, aliased, aliases};
use super::formats::{self, FORMAT_VERSION};
use super::retry_watch::RetryWatch;
use crate::domain::outage::Outage;
use crate::services::aws;

/// For a page of a scan, which may have 1 MB and cross an operator's slow link. A request's own
/// deadline comes sooner.
const PAGE_LIMIT: Duration = Duration::from_secs(30);

pub type Item = HashMap<String, AttributeValue>;

/// Some of a scan's results, and the key to go on from, if any.
pub type Page<T> = (Vec<T>, Option<String>);

pub enum Write<T> {
    Done(T),
    /// The condition failed. This is the item as it was, if there is one.
    Refused(Option<Item>),
}

/// Whether the SDK may send a write again after a failure.
pub enum Sending {
    Once,
    WithRetries,
}

/// An index, and the attribute that is its key.
#[derive(Clone, Copy)]
pub struct Index {
    pub name: &'static str,
    pub key: &'static str,
}

#[derive(Clone)]
pub struct Table {
    pub client: Client,
    pub name: String,
    pub setting: &'static str,
    pub key: &'static str,
}

impl Table {
    pub async fn get(&self, key: &str) -> Result<Option<Item>, Outage> {
        let request = self.client.get_item().table_name(&self.name).key(self.key, text(key));
        let reply = Box::pin(request.consistent_read(true).send()).await;
        reply.map(|reply| reply.item).map_err(|error| self.outage("GetItem", &error))
    }

    pub async fn put(
        &self,
        value: &impl Serialize,
        condition: Expression,
        sending: Sending,
    ) -> Result<Write<()>, Outage> {
        let request = self
            .client
            .put_item()
            .table_name(&self.name)
            .set_item(Some(self.encode(value)?))
            .set_expression_attribute_names(aliases(&condition.text))
            .set_expression_attribute_values(self.placeholders(condition.values)?)
            .condition_expression(condition.text)
            .return_values_on_condition_check_failure(ReturnValuesOnConditionCheckFailure::AllOld);
        let mut request = request.customize();
        if let Sending::Once = sending {
            request =
                request.config_override(Config::builder().retry_config(RetryConfig::disabled()));
        }
        match Box::pin(request.send()).await {
            Ok(_) => Ok(Write::Done(())),
            Err(error) => match error.as_service_error() {
                Some(PutItemError::ConditionalCheckFailedException(failure)) => {
                    Ok(Write::Refused(failure.item.clone()))
                }
                _ => Err(self.write_outage("PutItem", &error)),
            },
        }
    }

    pub async fn update(
        &self,
        key: &str,
        update: Expression,
        condition: Expression,
        returns: ReturnValue,
        watch: &RetryWatch,
    ) -> Result<Write<Item>, Outage> {
        let both = update.clone().and(condition.clone());
        let request = self
            .client
            .update_item()
            .table_name(&self.name)
            .key(self.key, text(key))
            .update_expression(update.text)
            .condition_expression(condition.text)
            .set_expression_attribute_names(aliases(&both.text))
            .set_expression_attribute_values(self.placeholders(both.values)?)
            .return_values(returns)
            .return_values_on_condition_check_failure(ReturnValuesOnConditionCheckFailure::AllOld);
        match Box::pin(request.customize().interceptor(watch.clone()).send()).await {
            Ok(reply) => Ok(Write::Done(reply.attributes.unwrap_or_default())),
            Err(error) => match error.as_service_error() {
                Some(UpdateItemError::ConditionalCheckFailedException(failure)) => {
                    Ok(Write::Refused(failure.item.clone()))
                }
                _ => Err(self.write_outage("UpdateItem", &error)),
            },
        }
    }

    pub async fn delete(&self, key: &str) -> Result<(), Outage> {
        let request = self.client.delete_item().table_name(&self.name).key(self.key, text(key));
        let reply = Box::pin(request.send()).await;
        reply.map(drop).map_err(|error| self.write_outage("DeleteItem", &error))
    }

    /// Up to `limit` items that follow the key `after`. `only` names the attributes to read, if not all.
    pub async fn scan(
        &self,
        after: Option<&str>,
        limit: u16,
        only: Option<&[&str]>,
    ) -> Result<Page<Item>, Outage> {
        let start = after.map(|key| Item::from([(self.key.to_owned(), text(key))]));
        let request = self.client.scan().consistent_read(true).limit(limit.into());
        let projection =
            only.map(|paths| Vec::from_iter(paths.iter().map(|path| aliased(path))).join(", "));
        let request = request
            .set_expression_attribute_names(projection.as_deref().and_then(aliases))
            .set_projection_expression(projection);
        let reply = self.send_scan(request.set_exclusive_start_key(start)).await?;
        let next = reply.last_evaluated_key.as_ref().and_then(|last| self.key_of(last));
        Ok((reply.items.unwrap_or_default(), next))
    }

    pub async fn send_scan(&self, request: ScanFluentBuilder) -> Result<ScanOutput, Outage> {
        let limits = TimeoutConfig::builder()
            .operation_attempt_timeout(PAGE_LIMIT)
            .operation_timeout(PAGE_LIMIT);
        let patient = Config::builder().timeout_config(limits.build());
        let request = request.table_name(&self.name).customize().config_override(patient);
        Box::pin(request.send()).await.map_err(|error| self.outage("Scan", &error))
    }

    /// The table keys that an index has for `value`. The index lags, so read each item to be sure.
    pub async fn query(&self, index: Index, value: &str) -> Result<Vec<String>, Outage> {
        let request = self
            .client
            .query()
            .table_name(&self.name)
            .index_name(index.name)
            .key_condition_expression("#key = :value")
            .expression_attribute_names("#key", index.key)
            .expression_attribute_values(":value", text(value));
        let reply = Box::pin(request.send()).await.map_err(|error| self.outage("Query", &error))?;
        Ok(reply.items().iter().filter_map(|item| self.key_of(item)).collect())
    }

    pub fn key_of(&self, item: &Item) -> Option<String> {
        item.get(self.key)?.as_s().ok().cloned()
    }

    pub fn encode(&self, value: &impl Serialize) -> Result<Item, Outage> {
        let mut item: Item = serde_dynamo::to_item(value).map_err(|_| self.malformed())?;
        item.entry("formatVersion".into()).or_insert_with(current_version);
        Ok(item)
    }

    /// DynamoDB refuses an empty map.
    pub fn placeholders(&self, values: Map<String, Value>) -> Result<Option<Item>, Outage> {
        let values = (!values.is_empty()).then(|| serde_dynamo::to_item(values));
        values.transpose().map_err(|_| self.malformed())
    }

    /// Makes a change of top-level attributes to a copy of an item.
    pub fn changed(&self, mut item: Item, change: Change) -> Result<Item, Outage> {
        let values = self.placeholders(change.assignments.into_iter().collect())?;
        for (name, value) in values.unwrap_or_default() {
            if value.is_null() {
                item.remove(&name)
            } else {
                item.insert(name, value)
            };
        }
        Ok(item)
    }

    pub fn decode<T: DeserializeOwned>(&self, item: Item) -> Result<T, Outage> {
        // serde's own errors would quote the value.
        if item.get("formatVersion") == Some(&current_version()) {
            return serde_dynamo::from_item(item).map_err(|_| self.malformed());
        }
        let upgraded = self.json(item)?;
        if upgraded["formatVersion"] != FORMAT_VERSION {
            return Err(self.malformed());
        }
        serde_json::from_value(upgraded).map_err(|_| self.malformed())
    }

    /// The item in today's format, unless its own is unknown.
    pub fn json(&self, item: Item) -> Result<Value, Outage> {
        let mut item = serde_dynamo::from_item(item).map_err(|_| self.malformed())?;
        formats::upgrade(&mut item);
        Ok(item)
    }

    pub fn malformed(&self) -> Outage {
        Outage::new(
            self.setting,
            format!("an item does not fit format version {FORMAT_VERSION} or an earlier one"),
            "run the release that wrote it, or repair the item",
        )
    }

    /// Unless DynamoDB refused the call outright, one of the SDK's attempts may have reached it.
    pub fn write_outage<E: ProvideErrorMetadata + Error + 'static>(
        &self,
        action: &str,
        error: &SdkError<E>,
    ) -> Outage {
        let outage = self.outage(action, error);
        let was_refused = error.as_service_error().is_some() && !outage.transient;
        Outage { may_have_written: !was_refused, ..outage }
    }

    pub fn outage<E: ProvideErrorMetadata + Error + 'static>(
        &self,
        action: &str,
        error: &SdkError<E>,
    ) -> Outage {
        let outage =
            aws::outage(format!("DynamoDB {action} on {} ({})", self.setting, self.name), error);
        if self.client.config().region() != Some(&aws::EMBEDDED) {
            return outage;
        }
        let dependency = format!("{action} on the embedded store");
        Outage {
            dependency,
            remedy: "check that DATA_DIR is writable, and that its disk has room",
            ..outage
        }
    }
}

pub fn text(value: &str) -> AttributeValue {
    AttributeValue::S(value.to_owned())
}

fn current_version() -> AttributeValue {
    AttributeValue::N(FORMAT_VERSION.to_string())
}

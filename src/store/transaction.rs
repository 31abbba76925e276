//! DynamoDB transactions.

use std::time::Duration;

use aws_sdk_dynamodb::error::ProvideErrorMetadata;
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{ConditionCheck, Delete, Put, TransactWriteItem};
use tokio::time::{Instant, sleep_until};

use super::expression::{Expression, aliases};
use super::table::{Item, Table, text};
use crate::config::BoxError;
use crate::domain::outage::{Outage, OutageKind};
use crate::domain::random;
use crate::services::deadline;

/// If a transaction is still in progress, DynamoDB completes it on a retry that comes this long
/// after the first attempt.
const SETTLING_TIME: Duration = Duration::from_secs(5);
const TIME_TO_ANSWER: Duration = Duration::from_millis(300);

pub enum Step {
    /// Puts an item whose key is free.
    Create(Item),
    Put(Item),
    /// Writes nothing, and fails if an item has this key.
    RequireFree(String),
    Delete(String, Expression),
}

impl Table {
    /// False if a condition failed. All attempts carry one token,
    /// so a retry after a lost reply succeeds without being applied again.
    pub async fn transact(&self, steps: impl IntoIterator<Item = Step>) -> Result<bool, Outage> {
        let steps = steps.into_iter().map(|step| self.build(step)).collect::<Result<_, _>>();
        let steps =
            steps.map_err(|error| Outage::new(self.setting, error, "report this as a bug"))?;
        let request = self.client.transact_write_items().set_transact_items(Some(steps));
        let request = request.client_request_token(random::hex::<16>()?);
        let settled = Instant::now() + SETTLING_TIME;
        let mut outcome = Box::pin(request.clone().send()).await;
        let in_progress = outcome
            .as_ref()
            .is_err_and(|error| error.code() == Some("TransactionInProgressException"));
        if in_progress && Instant::now() + deadline::left() > settled + TIME_TO_ANSWER {
            sleep_until(settled).await;
            outcome = Box::pin(request.send()).await;
        }
        let Err(error) = outcome else { return Ok(true) };
        let outage = self.write_outage("TransactWriteItems", &error);
        let reasons = match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(canceled)) => {
                canceled.cancellation_reasons()
            }
            _ if in_progress => return Err(outage.after_a_write()),
            _ => return Err(outage),
        };
        let cites = |code| reasons.iter().any(|reason| reason.code() == Some(code));
        if cites("ConditionalCheckFailed") {
            return Ok(false);
        }
        if cites("ValidationError") {
            let cause = "ValidationException".into();
            return Err(Outage {
                cause,
                kind: OutageKind::InvalidRequest,
                transient: false,
                ..outage
            });
        }
        Err(Outage { transient: true, ..outage })
    }

    fn build(&self, step: Step) -> Result<TransactWriteItem, BoxError> {
        let write = TransactWriteItem::builder();
        let write = match step {
            Step::Create(item) => write.put(
                Put::builder()
                    .table_name(&self.name)
                    .set_item(Some(item))
                    .condition_expression("attribute_not_exists(#key)")
                    .expression_attribute_names("#key", self.key)
                    .build()?,
            ),
            Step::Put(item) => {
                write.put(Put::builder().table_name(&self.name).set_item(Some(item)).build()?)
            }
            Step::RequireFree(key) => write.condition_check(
                ConditionCheck::builder()
                    .table_name(&self.name)
                    .key(self.key, text(&key))
                    .condition_expression("attribute_not_exists(#key)")
                    .expression_attribute_names("#key", self.key)
                    .build()?,
            ),
            Step::Delete(key, condition) => write.delete(
                Delete::builder()
                    .table_name(&self.name)
                    .key(self.key, text(&key))
                    .set_expression_attribute_names(aliases(&condition.text))
                    .set_expression_attribute_values(self.placeholders(condition.values)?)
                    .condition_expression(condition.text)
                    .build()?,
            ),
        };
        Ok(write.build())
    }
}

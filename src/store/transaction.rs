//! Writes that happen together or not at all.

use aws_sdk_dynamodb::error::BuildError;
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{Delete, Put, TransactWriteItem};

use super::expression::{Item, Values, aliases, placeholders, text};
use super::table::Table;
use crate::domain::outage::Outage;

pub enum Step<'a> {
    /// Puts an item whose key is free.
    Create(Item),
    Put(Item),
    Delete {
        key: &'a str,
        condition: Option<&'a str>,
        values: Values<'a>,
    },
}

impl Table {
    /// False if a condition failed. The SDK sends one token with all attempts,
    /// so a retry after a lost reply succeeds without being applied again.
    pub async fn transact(
        &self,
        steps: impl IntoIterator<Item = Step<'_>>,
    ) -> Result<bool, Outage> {
        let steps = steps.into_iter().map(|step| self.build(step)).collect::<Result<_, _>>();
        let steps =
            steps.map_err(|error| Outage::new(self.setting, error, "report this as a bug"))?;
        let request = self.client.transact_write_items().set_transact_items(Some(steps));
        let Err(error) = Box::pin(request.send()).await else { return Ok(true) };
        let outage = self.outage("TransactWriteItems", &error);
        let reasons = match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(it)) => {
                it.cancellation_reasons()
            }
            _ => return Err(outage),
        };
        let cites = |code| reasons.iter().any(|reason| reason.code() == Some(code));
        if cites("ConditionalCheckFailed") {
            return Ok(false);
        }
        Err(Outage { transient: !cites("ValidationError"), ..outage })
    }

    fn build(&self, step: Step<'_>) -> Result<TransactWriteItem, BuildError> {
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
            Step::Delete { key, condition, values } => write.delete(
                Delete::builder()
                    .table_name(&self.name)
                    .key(self.key, text(key))
                    .set_condition_expression(condition.map(str::to_owned))
                    .set_expression_attribute_names(condition.and_then(|it| aliases(&[it])))
                    .set_expression_attribute_values(placeholders(values))
                    .build()?,
            ),
        };
        Ok(write.build())
    }
}

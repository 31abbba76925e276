//! Turns the users table's stream records into events. Lambda, or the local server, retries those
//! that fail.

use std::time::{Duration, UNIX_EPOCH};

use serde::Deserialize;
use serde_dynamo::Item;

use super::event::{WebhookEvent, data};
use super::webhook::Webhook;
use crate::config::{BoxError, Env, table_name};
use crate::domain::clock::Clock;
use crate::domain::outage::Outage;
use crate::services::aws::{self, Http};
use crate::store::{self, MOVED, Stored, Users};

/// With one more delivery's time, this stays under the function's timeout.
const BATCH_LIMIT: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
pub struct Batch {
    #[serde(rename = "Records")]
    pub records: Vec<Record>,
}

#[derive(Deserialize)]
pub struct Record {
    #[serde(rename = "eventID")]
    pub id: String,
    pub dynamodb: ItemChange,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct ItemChange {
    pub sequence_number: String,
    approximate_creation_date_time: f64,
    old_image: Option<Item>,
    new_image: Option<Item>,
}

pub struct Consumer {
    pub users: Users,
    pub webhook: Webhook,
    pub clock: Clock,
}

impl Consumer {
    /// For the table and the receiver that the settings name.
    pub async fn of(env: &Env, clock: Clock) -> Result<Self, BoxError> {
        let webhook = Webhook::of(env).await?.ok_or("WEBHOOK_URL is not set")?;
        let table = env.parse("USERS_TABLE", table_name)?.ok_or("USERS_TABLE is not set")?;
        let client = store::client(&aws::from_env(&Http::default()).await?);
        Ok(Self { users: Users::new(client, table), webhook, clock })
    }

    /// Delivers the records in order, and returns how many succeeded before the first failure.
    pub async fn deliver(&self, records: &[Record]) -> usize {
        let started = tokio::time::Instant::now();
        for (done, record) in records.iter().enumerate() {
            if started.elapsed() > BATCH_LIMIT || !self.webhook.pause_left().is_zero() {
                return done;
            }
            let Some(event) = self.event_of(record) else { continue };
            let account = event.subject.id().clone();
            if let Err(outage) = self.deliver_one(event).await {
                outage.log_for(account.as_str());
                return done;
            }
        }
        records.len()
    }

    async fn deliver_one(&self, mut event: WebhookEvent) -> Result<(), Outage> {
        // Records for different keys arrive in any order, and their time is only to the second. So
        // if the table still agrees with the event, date it now. An account's last change then
        // always has its latest timestamp.
        let now = self.clock.system_time();
        let current = self.users.read_again(&event.subject).await?;
        if current.is_some_and(|current| data(&current) == data(&event.subject)) {
            event.true_at = now;
        } else if matches!(event.subject, Stored::Deletion(_)) {
            // The account was restored meanwhile, and the receiver would erase its data.
            return Ok(());
        }
        self.webhook.send(&event).await.map_err(|error| error.outage)
    }

    fn event_of(&self, Record { id, dynamodb: change }: &Record) -> Option<WebhookEvent> {
        // A damaged item is logged and skipped, or it would block its shard for a day.
        let read =
            |image: &Item| self.users.stored(image.clone().into()).inspect_err(Outage::log).ok();
        let new = change.new_image.as_ref()?;
        let subject = read(new)?;
        let before = change.old_image.as_ref().and_then(read);
        let was_an_account = matches!(before, Some(Stored::Account(_)));
        if was_an_account && before.is_some_and(|before| data(&before) == data(&subject)) {
            return None;
        }
        let written = UNIX_EPOCH
            .checked_add(Duration::from_secs(change.approximate_creation_date_time as u64));
        Some(WebhookEvent {
            id: format!("msg_{id}"),
            is_new: change.old_image.is_none() && !new.contains_key(MOVED),
            subject,
            true_at: written?.min(self.clock.system_time()),
        })
    }
}

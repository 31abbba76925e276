//! `resync`: sends every account and every deletion to the receiver again.

use std::cell::Cell;

use backon::Retryable;
use futures_util::{StreamExt, stream};
use tokio::time::sleep;

use super::target;
use crate::config::{BoxError, Env};
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::events::event::WebhookEvent;
use crate::events::webhook::{Undelivered, Webhook};
use crate::store::Stored;
use crate::telemetry;
use crate::telemetry::say;
use crate::tools::transfer::scan::FullScan;
use crate::tools::transfer::writer::{BACKOFF, LONG_PAUSE, with_retries};

const AT_ONCE: usize = 8;
/// If the receiver refuses this many events before accepting any, assume that it refuses them all.
const REFUSALS_AT_START: usize = 20;

#[derive(Default)]
struct Progress {
    accounts: usize,
    deletions: usize,
    damaged: usize,
    /// A line for each event that the receiver did not take.
    refused: Vec<String>,
    /// The events that ran out of retries since the receiver last took one.
    unanswered: usize,
}

pub async fn run(env: &Env) -> Result<(), BoxError> {
    let webhook = Webhook::of(env).await?.ok_or("WEBHOOK_URL is not set")?;
    let users = target::users(env).await?;
    let (run, mut sent) = (random::hex::<8>()?, 0);
    let (mut progress, has_said_it_waits) = (Progress::default(), Cell::new(false));
    let mut scan = FullScan::start(&users).await?;
    loop {
        // A change that the page misses must have a later event. So this is taken before the read,
        // and from DynamoDB, since the operator's clock may be ahead.
        let true_at = with_retries(|| users.time()).await?;
        let Some(page) = scan.next_page().await? else { return progress.report() };
        let mut events = Vec::new();
        for item in page {
            let Ok(subject) = users.stored(item).inspect_err(Outage::log) else {
                progress.damaged += 1;
                continue;
            };
            sent += 1;
            events.push(WebhookEvent {
                id: format!("msg_{run}_{sent}"),
                is_new: false,
                subject,
                true_at,
            });
        }

        let deliver = async |event| (event, send(&webhook, event, &has_said_it_waits).await);
        let mut deliveries = stream::iter(&events).map(deliver).buffer_unordered(AT_ONCE);
        while let Some((event, outcome)) = deliveries.next().await {
            let counted = progress.count(event, outcome);
            counted.map_err(|outage| format!("{outage}; then run resync again"))?;
        }
    }
}

/// Retries for a minute or two while the receiver is down or busy.
async fn send(
    webhook: &Webhook,
    event: &WebhookEvent,
    has_said_it_waits: &Cell<bool>,
) -> Result<(), Undelivered> {
    let attempt = || async {
        sleep(webhook.pause_left()).await;
        webhook.send(event).await
    };
    let tell = |error: &Undelivered, pause| {
        if let Undelivered::Unavailable(outage) = error
            && webhook.pause_left().max(pause) >= LONG_PAUSE
            && !has_said_it_waits.replace(true)
        {
            say(format!("waiting to try again: {outage}"));
        }
    };
    let is_unavailable = |error: &Undelivered| matches!(error, Undelivered::Unavailable(_));
    attempt.retry(BACKOFF).when(is_unavailable).notify(tell).await
}

impl Progress {
    /// Fails once the problem is clearly with the receiver, and not with one account.
    fn count(
        &mut self,
        event: &WebhookEvent,
        outcome: Result<(), Undelivered>,
    ) -> Result<(), Outage> {
        let outage = match outcome {
            Ok(()) => {
                match event.subject {
                    Stored::Account(_) => self.accounts += 1,
                    Stored::Deletion(_) => self.deletions += 1,
                }
                self.unanswered = 0;
                return Ok(());
            }
            Err(Undelivered::Misconfigured(outage)) => return Err(outage),
            Err(Undelivered::EventRefused(outage)) => outage,
            Err(Undelivered::Unavailable(outage)) => {
                self.unanswered += 1;
                outage
            }
        };
        self.refused.push(format!("refused {}: {}", event.subject.id().as_str(), outage.cause));
        let has_taken_none = self.accounts + self.deletions == 0;
        let refuses_all = has_taken_none && self.refused.len() >= REFUSALS_AT_START;
        if refuses_all || self.unanswered >= AT_ONCE { Err(outage) } else { Ok(()) }
    }

    fn report(self) -> Result<(), BoxError> {
        let Self { accounts, deletions, damaged, refused, .. } = self;
        for line in &refused {
            telemetry::print(line)?;
        }
        telemetry::print(format!("{accounts} accounts and {deletions} deletions sent"))?;

        let mut problems = Vec::new();
        if !refused.is_empty() {
            let count = refused.len();
            problems.push(format!("the receiver did not take {count} events; its log may say why"));
        }
        if damaged > 0 {
            problems.push(format!("{damaged} items could not be read; repair them"));
        }
        if problems.is_empty() {
            return Ok(());
        }
        Err(format!("{}; then run resync again", problems.join("; ")).into())
    }
}

//! `resync`: sends every account and every deletion to the receiver again.

use std::cell::Cell;

use backon::Retryable;
use futures_util::{StreamExt, stream};
use tokio::time::sleep;

use super::target::Target;
use crate::config::{BoxError, Env};
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::events::event::WebhookEvent;
use crate::events::webhook::{Failure, Undelivered, Webhook};
use crate::store::Stored;
use crate::telemetry::{print, say};
use crate::tools::transfer::scan::{BACKOFF, LONG_PAUSE, each_page_of_items, with_retries};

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
    let users = &Target::open(env).await?.users;
    let (run, mut numbers) = (random::hex::<8>()?, 1..);
    let (mut progress, has_said_it_waits) = (Progress::default(), Cell::new(false));
    // A change that a page misses must have a later event. So this is taken before each read, and from
    // DynamoDB, since the operator's clock may be ahead.
    let mut true_at = with_retries(|| users.time()).await?;
    let send_page = async |page: Vec<_>| {
        let mut events = Vec::new();
        for (item, number) in page.into_iter().zip(&mut numbers) {
            let id = format!("msg_{run}_{number}");
            match users.stored(item).inspect_err(Outage::log) {
                Ok(subject) => events.push(WebhookEvent { id, is_new: false, subject, true_at }),
                Err(_) => progress.damaged += 1,
            }
        }
        let deliver = async |event| (event, send(&webhook, event, &has_said_it_waits).await);
        let mut deliveries = stream::iter(&events).map(deliver).buffer_unordered(AT_ONCE);
        while let Some((event, outcome)) = deliveries.next().await {
            let counted = progress.count(&event.subject, outcome);
            counted.map_err(|outage| format!("{outage}; then run resync again"))?;
        }
        true_at = with_retries(|| users.time()).await?;
        Ok(())
    };
    each_page_of_items(users, send_page).await?;
    progress.report()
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
        if webhook.pause_left().max(pause) >= LONG_PAUSE && !has_said_it_waits.replace(true) {
            say(format!("waiting to try again: {}", error.outage));
        }
    };
    attempt.retry(BACKOFF).when(|error| error.kind == Failure::Unavailable).notify(tell).await
}

impl Progress {
    /// Fails once the problem is clearly with the receiver, and not with one account.
    fn count(&mut self, subject: &Stored, outcome: Result<(), Undelivered>) -> Result<(), Outage> {
        let Err(Undelivered { kind, outage }) = outcome else {
            match subject {
                Stored::Account(_) => self.accounts += 1,
                Stored::Deletion(_) => self.deletions += 1,
            }
            self.unanswered = 0;
            return Ok(());
        };
        self.unanswered += usize::from(kind == Failure::Unavailable);
        self.refused.push(format!("refused {}: {}", subject.id().as_str(), outage.cause));
        let has_taken_none = self.accounts + self.deletions == 0;
        let refuses_all = has_taken_none && self.refused.len() >= REFUSALS_AT_START;
        let is_hopeless = kind == Failure::Misconfigured || self.unanswered >= AT_ONCE;
        if refuses_all || is_hopeless { Err(outage) } else { Ok(()) }
    }

    fn report(self) -> Result<(), BoxError> {
        let Self { accounts, deletions, damaged, refused, .. } = self;
        refused.iter().try_for_each(print)?;
        print(format!("{accounts} accounts and {deletions} deletions sent"))?;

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

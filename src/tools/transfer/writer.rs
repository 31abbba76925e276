//! Reads and writes the table in bulk, backing off when it cannot keep up.

use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};

use super::ledger::{ADDRESS_TAKEN, Verdict};
use super::record::Candidate;
use crate::domain::outage::Outage;
use crate::store::{Summary, Users, deletions};
use crate::telemetry::say;

/// The pauses between attempts. They double, and add up to a minute or two.
pub const BACKOFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(50))
    .with_max_times(10)
    .with_jitter();
/// The operator is told of a pause this long.
pub const LONG_PAUSE: Duration = Duration::from_secs(3);

/// Hands every account's summary to `visit`.
pub async fn each_summary<E: From<Outage>>(
    users: &Users,
    visit: impl FnMut(Summary) -> Result<(), E>,
) -> Result<(), E> {
    // This read finds out if it is no users table, which would otherwise look empty.
    users.ping().await?;
    each_on_every_page(async |after| users.summaries(after).await, visit).await
}

/// Follows a scan to its end, holding one page at a time.
pub async fn each_on_every_page<T, E: From<Outage>>(
    read: impl AsyncFn(Option<&str>) -> Result<(Vec<T>, Option<String>), Outage>,
    mut visit: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let mut after = None;
    loop {
        let (page, next) = with_retries(|| read(after.as_deref())).await?;
        page.into_iter().try_for_each(&mut visit)?;
        if next.is_none() {
            return Ok(());
        }
        after = next;
    }
}

/// Stores the batch in one transaction. If that fails, each account is tried alone.
pub async fn store(users: &Users, batch: &[&Candidate]) -> Result<Vec<Verdict>, Outage> {
    let items: Vec<_> = batch.iter().map(|it| &it.item).collect();
    if batch.is_empty() || matches!(users.insert_all(&items).await, Ok(true)) {
        return Ok(vec![Verdict::New; batch.len()]);
    }
    let mut verdicts = Vec::new();
    for candidate in batch {
        let item = [&candidate.item];
        verdicts.push(match with_retries(|| users.insert_all(&item)).await {
            Ok(true) => Verdict::New,
            Ok(false) => why_refused(users, candidate).await?,
            Err(outage) if outage.is_invalid_request() => {
                Verdict::Skipped("DynamoDB refuses it as too large or malformed".into())
            }
            Err(outage) => return Err(outage),
        });
    }
    Ok(verdicts)
}

async fn why_refused(
    users: &Users,
    Candidate { id, item, .. }: &Candidate,
) -> Result<Verdict, Outage> {
    let (key, tombstone) = (item["email"].as_str().unwrap_or_default(), deletions::key_of(id));
    Ok(match with_retries(|| users.get_json(key)).await? {
        // Our own write succeeded, and its reply was lost.
        Some(holder) if holder["id"] == item["id"] && holder["stamp"] == item["stamp"] => {
            Verdict::New
        }
        Some(holder) if holder["id"] == item["id"] => Verdict::AlreadyThere,
        _ if with_retries(|| users.get_json(&tombstone)).await?.is_some() => Verdict::StaysDeleted,
        _ => Verdict::Skipped(ADDRESS_TAKEN.into()),
    })
}

pub async fn revive(users: &Users, candidate: &Candidate) -> Result<Verdict, Outage> {
    if with_retries(|| users.revive(&candidate.id, &candidate.item)).await? {
        return Ok(Verdict::Revived);
    }
    Ok(match why_refused(users, candidate).await? {
        Verdict::New => Verdict::Revived,
        Verdict::StaysDeleted => Verdict::Skipped(ADDRESS_TAKEN.into()),
        verdict => verdict,
    })
}

/// Retries `call` while it fails in a way that waiting may cure.
pub async fn with_retries<T, F: Future<Output = Result<T, Outage>>>(
    call: impl Fn() -> F,
) -> Result<T, Outage> {
    let tell = |outage: &Outage, pause| {
        if pause >= LONG_PAUSE {
            say(format!("waiting to try again: {outage}"));
        }
    };
    call.retry(BACKOFF).when(|outage| outage.transient).notify(tell).await
}

//! Stores an import's records, and corrects the verdict of each that the table refuses.

use super::ledger::{ADDRESS_TAKEN, Decided, Verdict};
use super::record::Candidate;
use super::scan::with_retries;
use crate::domain::outage::Outage;
use crate::store::{Users, deletions};

/// The new ones go in one transaction. If that fails, each is tried alone. A dry run has no `users`.
pub async fn store(users: Option<&Users>, mut batch: Vec<Decided>) -> Result<Vec<Decided>, Outage> {
    let Some(users) = users else { return Ok(batch) };
    let new = batch.iter().filter(|(_, verdict)| *verdict == Verdict::New);
    let new: Vec<_> =
        new.flat_map(|(record, _)| &record.content).map(|candidate| &candidate.item).collect();
    let are_stored = new.is_empty() || matches!(users.insert_all(&new).await, Ok(true));

    for (record, verdict) in &mut batch {
        let Ok(candidate @ Candidate { id, item, .. }) = &record.content else { continue };
        let alone = [item];
        let stored = match verdict {
            Verdict::New if !are_stored => with_retries(|| users.insert_all(&alone)).await,
            Verdict::Revived => with_retries(|| users.revive(id, item)).await,
            _ => continue,
        };
        match stored {
            Ok(true) => {}
            Ok(false) => *verdict = after_refusal(users, candidate, verdict).await?,
            Err(outage) if outage.is_invalid_request() => {
                *verdict = Verdict::Skipped("DynamoDB refuses it as too large or malformed".into());
            }
            Err(outage) => return Err(outage),
        }
    }
    Ok(batch)
}

async fn after_refusal(
    users: &Users,
    candidate: &Candidate,
    planned: &Verdict,
) -> Result<Verdict, Outage> {
    let read = async |key: &str| with_retries(|| users.get_json(key)).await;
    let holder = read(candidate.item["email"].as_str().unwrap_or_default()).await?;
    if let Some(holder) = holder.filter(|holder| holder["id"] == candidate.item["id"]) {
        // With our stamp, our own write succeeded, and its reply was lost.
        let is_ours = holder["stamp"] == candidate.item["stamp"];
        return Ok(if is_ours { planned.clone() } else { Verdict::AlreadyThere });
    }
    let is_deleted =
        *planned == Verdict::New && read(&deletions::key_of(&candidate.id)).await?.is_some();
    Ok(if is_deleted { Verdict::StaysDeleted } else { Verdict::Skipped(ADDRESS_TAKEN.into()) })
}

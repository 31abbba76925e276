//! The deadline of a request. Each outside call has its own timeout, and the deadline bounds their
//! sum.

use std::time::Duration;

use tokio::time::{Instant, timeout, timeout_at};

use crate::domain::outage::Outage;

const REQUEST_LIMIT: Duration = Duration::from_millis(7500);
const BEST_EFFORT_LIMIT: Duration = Duration::from_secs(3);
const TIME_TO_REPLY: Duration = Duration::from_millis(50);

tokio::task_local! {
    static DEADLINE: Instant;
}

pub async fn within<T>(work: impl Future<Output = T>) -> Result<T, Outage> {
    let deadline = Instant::now() + REQUEST_LIMIT;
    let remedy = "look for a slow dependency or a busy CPU";
    timeout_at(deadline, DEADLINE.scope(deadline, work))
        .await
        .map_err(|_| Outage::new("request", "ran out of time", remedy))
}

/// The time left to this request. In a command, which has no deadline, it is always the full limit.
pub fn left() -> Duration {
    DEADLINE
        .try_with(|deadline| *deadline - TIME_TO_REPLY - Instant::now())
        .unwrap_or(REQUEST_LIMIT)
}

/// Runs a write that the request's success does not depend on. It gives up before the deadline, and
/// a failure is only logged.
pub async fn best_effort<T>(write: impl Future<Output = Result<T, Outage>>) -> Option<T> {
    let timed_out = |_| Outage::new("DynamoDB", "a clean-up timed out", "none: the reply stands");
    let outcome = timeout(left().min(BEST_EFFORT_LIMIT), write).await.map_err(timed_out);
    outcome.flatten().inspect_err(Outage::log).ok()
}

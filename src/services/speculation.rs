//! Speculative work: starting a hash or a read before a check on the caller has answered.
//!
//! It saves a round trip when the check passes, and is wasted when it fails. So a caller who has
//! failed the check gets no more of it until the rate-limit window ends.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::clock::Seconds;
use crate::domain::sign_in::network::{Network, window_end};

/// Bounds the memory. With this many callers unresolved, nobody speculates until the window ends.
const CAPACITY: usize = 10_000;

#[derive(Default)]
pub struct Speculation(Mutex<Window>);

#[derive(Default)]
struct Window {
    until: Seconds,
    /// Callers whose speculative work is still running, or was wasted.
    unresolved: HashSet<Network>,
}

impl Speculation {
    /// Whether to speculate for this caller. If so, call `release` once the check has passed.
    pub fn try_start(&self, caller: Network, now: Seconds) -> bool {
        let (mut window, until) = (self.lock(), window_end(now));
        if window.until < until {
            *window = Window { until, unresolved: HashSet::new() };
        }
        window.unresolved.len() < CAPACITY && window.unresolved.insert(caller)
    }

    pub fn release(&self, caller: Network) {
        self.lock().unresolved.remove(&caller);
    }

    fn lock(&self) -> MutexGuard<'_, Window> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Returns the result of `work`, success or failure, only once `check` has passed. If they run
/// concurrently, `work` may read and hash, but must not write or mail.
pub async fn run_with_check<T, E>(
    check: impl Future<Output = Result<(), E>>,
    is_concurrent: bool,
    work: impl Future<Output = Result<T, E>>,
) -> Result<T, E> {
    if !is_concurrent {
        check.await?;
        return work.await;
    }
    // `work` goes first, so that its hash is running while the check's call is being built.
    tokio::try_join!(biased; async { Ok(work.await) }, check)?.0
}

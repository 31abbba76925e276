//! Which callers' work may begin before a check on them has answered.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::clock::Seconds;
use crate::domain::sessions::network::{Network, window_end};

/// With this many held back, nobody gets a head start until the window ends.
const CAPACITY: usize = 10_000;

#[derive(Default)]
pub struct Speculation(Mutex<Window>);

#[derive(Default)]
struct Window {
    until: Seconds,
    /// Those with a head start that the check has not allowed.
    unresolved: HashSet<Network>,
}

impl Speculation {
    /// A caller has one at a time, and gets it back only if the call is allowed.
    /// So one who keeps failing the check wastes a single hash in a window.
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

/// Lets out the result of `work`, good or bad, only once `check` has passed. With a
/// `head_start` they run side by side, so `work` may read and hash, but not write or mail.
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

//! The callers whom the rate limit counts before any work is done for them.
//!
//! Most callers are counted while their password is hashed, which saves them a round trip. But someone
//! who is over the limit must get no hash. So a caller joins this set when such a request starts, and
//! leaves it when the limit lets them through, or when its window ends.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::clock::Seconds;
use crate::domain::sign_in::network::{Network, window_end};

/// Bounds the memory. Once the set is full, everyone is counted first until the window ends.
const CAPACITY: usize = 10_000;

#[derive(Default)]
pub struct CountedFirst {
    window: Mutex<Window>,
}

#[derive(Default)]
struct Window {
    until: Seconds,
    callers: HashSet<Network>,
}

impl CountedFirst {
    /// False if the caller is in the set already, or the set is full.
    pub fn add(&self, caller: Network, now: Seconds) -> bool {
        let mut window = self.lock();
        let until = window_end(now);
        if window.until < until {
            *window = Window { until, callers: HashSet::new() };
        }
        window.callers.len() < CAPACITY && window.callers.insert(caller)
    }

    pub fn remove(&self, caller: Network) {
        self.lock().callers.remove(&caller);
    }

    fn lock(&self) -> MutexGuard<'_, Window> {
        self.window.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

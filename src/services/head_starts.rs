//! Which callers' work may begin before their limit has answered.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::domain::clock::Seconds;
use crate::domain::sessions::network::Network;

/// With this many held back, nobody gets a head start until the window ends.
const CAPACITY: usize = 10_000;

#[derive(Default)]
pub struct HeadStarts(Mutex<Window>);

#[derive(Default)]
struct Window {
    until: Seconds,
    /// Those with a head start that the limit has not allowed.
    held_back: HashSet<Network>,
}

impl HeadStarts {
    /// A caller has one at a time, and gets it back only if the call is allowed.
    /// So one who is over the limit wastes a single hash in a window.
    pub fn take(&self, caller: Network, until: Seconds) -> bool {
        let mut window = self.lock();
        if window.until < until {
            *window = Window { until, held_back: HashSet::new() };
        }
        window.held_back.len() < CAPACITY && window.held_back.insert(caller)
    }

    pub fn give_back(&self, caller: Network) {
        self.lock().held_back.remove(&caller);
    }

    fn lock(&self) -> MutexGuard<'_, Window> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

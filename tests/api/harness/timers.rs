//! Makes timeouts independent of the machine's speed.
//!
//! Tokio's clock is paused, and moves a millisecond at a time only while nothing is working: not
//! the test's thread, a hash, or DynamoDB. So a call times out when a test makes it hang, and never
//! because the machine is busy.

use std::cell::RefCell;
use std::sync::{Arc, Weak};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(1);

thread_local!(static CLOCK: RefCell<Weak<()>> = const { RefCell::new(Weak::new()) });

/// Takes over the clock of this test's runtime. A second call does nothing.
pub fn start() {
    if stand_still().is_some() {
        return;
    }
    let clock = Arc::new(());
    CLOCK.set(Arc::downgrade(&clock));
    tokio::time::pause();
    tokio::spawn(async move {
        loop {
            // Tokio does not move a paused clock while a blocking task runs, this one or a hash.
            let _ = tokio::task::spawn_blocking(|| std::thread::sleep(TICK)).await;
            if Arc::strong_count(&clock) == 1 {
                tokio::time::sleep(TICK).await;
            }
        }
    });
}

/// The clock stands still until this is dropped.
pub fn stand_still() -> Option<Arc<()>> {
    CLOCK.with_borrow(Weak::upgrade)
}

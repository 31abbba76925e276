//! The time, from a source that tests can replace.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A duration, or an instant counted from the Unix epoch.
pub type Seconds = u64;

pub const MINUTE: Seconds = 60;
pub const HOUR: Seconds = 60 * MINUTE;
pub const DAY: Seconds = 24 * HOUR;

#[derive(Clone)]
pub struct Clock {
    source: Arc<dyn Fn() -> SystemTime + Send + Sync>,
}

impl Clock {
    pub fn new(source: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { source: Arc::new(source) }
    }

    pub fn system() -> Self {
        Self::new(SystemTime::now)
    }

    pub fn system_time(&self) -> SystemTime {
        (self.source)()
    }

    pub fn now(&self) -> Seconds {
        let elapsed = (self.source)().duration_since(UNIX_EPOCH);
        elapsed.unwrap_or_default().as_secs()
    }

    /// The present as in `2024-03-06T10:30:00.000Z`.
    pub fn timestamp(&self) -> String {
        humantime::format_rfc3339_millis((self.source)()).to_string()
    }
}

/// Formats any instant as [`Clock::timestamp`] does.
pub fn timestamp(at: Seconds) -> String {
    let at = UNIX_EPOCH + Duration::from_secs(at.min(u32::MAX.into()));
    humantime::format_rfc3339_millis(at).to_string()
}

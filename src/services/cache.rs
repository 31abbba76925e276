//! A cache for keys that rotate: Google's public keys, and our secrets in Secrets Manager.

use tokio::sync::Mutex;

use crate::domain::clock::Seconds;
use crate::domain::outage::Outage;

/// Anyone can send an unknown key, so misses cause at most one refetch in this time.
const REFETCH_PAUSE: Seconds = 10;

pub struct KeyCache<T> {
    /// How long expired keys serve while their source fails.
    grace: Seconds,
    /// Held across a fetch, so that concurrent callers share one.
    state: Mutex<State<T>>,
}

struct State<T> {
    keys: Option<T>,
    expires_at: Seconds,
    paused_until: Seconds,
    failure: Option<Outage>,
}

impl<T> KeyCache<T> {
    pub fn new(grace: Seconds) -> Self {
        let state = State { keys: None, expires_at: 0, paused_until: 0, failure: None };
        Self { grace, state: Mutex::new(state) }
    }

    /// Looks in the keys with `probe`. If they have expired, or `probe` finds nothing, `fetch` is
    /// asked for new keys and their lifetime.
    pub async fn find<R>(
        &self,
        now: Seconds,
        fetch: impl Future<Output = Result<(T, Seconds), Outage>>,
        probe: impl Fn(&T) -> Option<R>,
    ) -> Result<Option<R>, Outage> {
        let mut state = self.state.lock().await;
        if now >= state.expires_at + self.grace {
            state.keys = None;
        }
        let mut found = state.keys.as_ref().and_then(&probe);
        let fresh = now < state.expires_at;
        if fresh && found.is_some() {
            return Ok(found);
        }
        if state.keys.is_none() || now >= state.paused_until {
            let fetched = fetch.await;
            if fresh || fetched.is_err() {
                state.paused_until = now + REFETCH_PAUSE;
            }
            match fetched {
                Ok((keys, lifetime)) => {
                    found = probe(&keys);
                    state.keys = Some(keys);
                    state.expires_at = now + lifetime;
                    state.failure = None;
                }
                Err(outage) => {
                    if found.is_some() {
                        outage.log();
                    }
                    state.failure = Some(outage);
                }
            }
        }
        match (found, &state.failure) {
            (None, Some(outage)) => Err(outage.clone()),
            (found, _) => Ok(found),
        }
    }
}

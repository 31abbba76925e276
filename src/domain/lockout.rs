use serde::{Deserialize, Serialize};

use super::clock::{DAY, MINUTE, Seconds};

const FREE_TRIES: u32 = 5;
const FIRST_WAIT: Seconds = 30;
const LONGEST_WAIT: Seconds = 15 * MINUTE;

/// A run of failed password tries. A try is a failure until it proves right.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lockout {
    failures: u32,
    last_try: Seconds,
}

/// Refused for this much longer.
pub struct Locked(pub Seconds);

impl Lockout {
    /// Counts a try, and says whether its failure locks the account.
    pub fn spend_try(&mut self, now: Seconds) -> Result<bool, Locked> {
        if let Some(doublings) = self.failures.checked_sub(FREE_TRIES) {
            let wait = FIRST_WAIT.saturating_mul(2u64.saturating_pow(doublings));
            let until = self.last_try + wait.min(LONGEST_WAIT);
            if now < until {
                return Err(Locked(until - now));
            }
        }
        self.failures = self.failures.saturating_add(1);
        self.last_try = now;
        Ok(self.failures >= FREE_TRIES)
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.last_try + DAY
    }
}

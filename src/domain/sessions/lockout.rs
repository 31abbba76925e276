use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, MINUTE, Seconds};

const FREE_TRIES: u32 = 5;
const FIRST_WAIT: Seconds = 30;
const LONGEST_WAIT: Seconds = 15 * MINUTE;
/// No request lasts this long, so a try still open by then has died with it.
const JUDGING_TIME: Seconds = 10;

/// A run of failed password tries. A try is a failure until it proves right.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lockout {
    failures: u32,
    last_try: Seconds,
    /// The counted tries that have no verdict yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    open: Vec<String>,
}

pub struct Locked {
    pub wait: Seconds,
    /// A try that is still being judged may lift it.
    pub provisional: bool,
}

impl Lockout {
    pub fn check(&self, now: Seconds) -> Result<(), Locked> {
        let Some(doublings) = self.failures.checked_sub(FREE_TRIES) else { return Ok(()) };
        let wait = FIRST_WAIT.saturating_mul(2u64.saturating_pow(doublings));
        let until = self.last_try + wait.min(LONGEST_WAIT);
        if now >= until {
            return Ok(());
        }
        Err(Locked { wait: until - now, provisional: !self.open.is_empty() && self.is_recent(now) })
    }

    /// Counts a try, and says whether its failure locks the account.
    pub fn spend_try(&mut self, id: &str, now: Seconds) -> Result<bool, Locked> {
        self.check(now)?;
        if !self.is_recent(now) {
            self.open.clear();
        }
        self.open.push(id.to_owned());
        self.failures = self.failures.saturating_add(1);
        self.last_try = now;
        Ok(self.failures >= FREE_TRIES)
    }

    /// The try stays counted if it `failed`.
    pub fn close_try(&mut self, id: &str, failed: bool) {
        if let Some(place) = self.open.iter().position(|open| open == id) {
            self.open.remove(place);
            self.failures = self.failures.saturating_sub((!failed).into());
        }
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.last_try + DAY
    }

    fn is_recent(&self, now: Seconds) -> bool {
        now < self.last_try + JUDGING_TIME
    }
}

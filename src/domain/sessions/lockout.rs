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

/// A counted try, with what it takes to give it back.
pub struct Spent {
    id: String,
    failures: u32,
    try_before: Seconds,
}

impl Spent {
    /// Whether its failure starts a wait.
    pub fn locks(&self) -> bool {
        self.failures >= FREE_TRIES
    }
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

    pub fn spend_try(&mut self, id: &str, now: Seconds) -> Result<Spent, Locked> {
        self.check(now)?;
        if !self.is_recent(now) {
            self.open.clear();
        }
        self.open.push(id.to_owned());
        self.failures = self.failures.saturating_add(1);
        let try_before = std::mem::replace(&mut self.last_try, now);
        Ok(Spent { id: id.to_owned(), failures: self.failures, try_before })
    }

    /// The try stays counted. False if it was closed already.
    pub fn close_try(&mut self, spent: &Spent) -> bool {
        self.open.extract_if(.., |open| *open == spent.id).count() > 0
    }

    /// As if the try had never been made. A later one keeps its own time.
    pub fn refund_try(&mut self, spent: &Spent) {
        if self.close_try(spent) {
            if self.failures == spent.failures {
                self.last_try = spent.try_before;
            }
            self.failures = self.failures.saturating_sub(1);
        }
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.last_try + DAY
    }

    fn is_recent(&self, now: Seconds) -> bool {
        now < self.last_try + JUDGING_TIME
    }
}

//! The lockout rule: after five failures in a row, each attempt must wait longer than the last.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, MINUTE, Seconds};

const FREE_ATTEMPTS: u32 = 5;
const FIRST_WAIT: Seconds = 30;
const LONGEST_WAIT: Seconds = 15 * MINUTE;
/// No request lasts this long, so an attempt that is still open by then never finished.
const LONGEST_ATTEMPT: Seconds = 10;

/// Consecutive failed attempts. An attempt counts as a failure until it turns out right.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Lockout {
    failures: u32,
    last_try: Seconds,
    /// The ids of the attempts that are still being checked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    open: Vec<String>,
    /// While attempts are open: the earlier `last_try`, then the time of each. Refunding a right
    /// attempt restores `last_try` from these, so that it does not restart a wait.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    times: Vec<Seconds>,
}

#[derive(Clone, Copy)]
pub struct Locked {
    pub wait: Seconds,
    /// An attempt that is still being checked may lift the lock.
    pub provisional: bool,
}

/// What is needed to refund or confirm an attempt.
pub struct CountedAttempt {
    id: String,
    /// In a row, if this attempt turns out wrong too.
    pub failures: u32,
    at: Seconds,
}

impl CountedAttempt {
    /// Whether its failure starts a wait.
    pub fn locks(&self) -> bool {
        self.failures >= FREE_ATTEMPTS
    }
}

impl Lockout {
    pub fn check(&self, now: Seconds) -> Result<(), Locked> {
        let Some(doublings) = self.failures.checked_sub(FREE_ATTEMPTS) else { return Ok(()) };
        let wait = FIRST_WAIT.saturating_mul(2u64.saturating_pow(doublings));
        let until = self.last_try + wait.min(LONGEST_WAIT);
        if now >= until {
            return Ok(());
        }
        Err(Locked { wait: until - now, provisional: !self.open.is_empty() && self.is_recent(now) })
    }

    pub fn count_attempt(&mut self, id: &str, now: Seconds) -> Result<CountedAttempt, Locked> {
        self.check(now)?;
        if !self.is_recent(now) {
            self.open.clear();
        }
        if self.open.is_empty() || self.times.is_empty() {
            self.times = vec![self.last_try];
        }
        self.open.push(id.to_owned());
        self.times.push(now);
        self.failures = self.failures.saturating_add(1);
        self.last_try = now;
        Ok(CountedAttempt { id: id.to_owned(), failures: self.failures, at: now })
    }

    /// Closes the attempt, and leaves it counted.
    pub fn confirm_failure(&mut self, attempt: &CountedAttempt) {
        self.open.retain(|open| *open != attempt.id);
        if self.open.is_empty() {
            self.times.clear();
        }
    }

    /// Undoes the attempt, in whatever order overlapping ones finish.
    pub fn refund_attempt(&mut self, attempt: &CountedAttempt) {
        if !self.open.contains(&attempt.id) {
            return;
        }
        if let Some(place) = self.times.iter().rposition(|at| *at == attempt.at) {
            self.times.remove(place);
        }
        self.last_try = self.times.last().copied().unwrap_or(self.last_try);
        self.failures = self.failures.saturating_sub(1);
        self.confirm_failure(attempt);
    }

    pub fn failures(&self) -> u32 {
        self.failures
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.last_try + DAY
    }

    fn is_recent(&self, now: Seconds) -> bool {
        now < self.last_try + LONGEST_ATTEMPT
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::domain::fields::tests::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn overlapping_tries_that_are_given_back_leave_no_trace(
            wrong in any::<[bool; 4]>(),
            order in Just([0, 1, 2, 3]).prop_shuffle(),
        ) {
            let before = Lockout { failures: 1, last_try: 100, ..Lockout::default() };
            let (mut lockout, mut expected, mut tries) = (before.clone(), before, Vec::new());
            for (is_wrong, at) in wrong.into_iter().zip(200..) {
                tries.extend(lockout.count_attempt(&at.to_string(), at).ok());
                if is_wrong {
                    (expected.failures, expected.last_try) = (expected.failures + 1, at);
                }
            }
            for one in order {
                let end = if wrong[one] { Lockout::confirm_failure } else { Lockout::refund_attempt };
                end(&mut lockout, &tries[one]);
            }
            prop_assert!(lockout == expected);
        }
    }
}

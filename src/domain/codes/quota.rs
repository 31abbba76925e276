//! How many codes may be mailed: one a minute, and ten a day.

use serde::{Deserialize, Serialize};

use super::challenge::Refusal;
use crate::domain::clock::{DAY, MINUTE, Seconds};

pub const COOLDOWN: Seconds = MINUTE;
const MAILS_PER_DAY: usize = 10;

/// When the last day's mails were sent, oldest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Quota(Vec<Seconds>);

impl Quota {
    /// Counts a mail, if both limits allow one.
    pub fn spend(&mut self, now: Seconds) -> Result<(), Refusal> {
        self.check(now).map(|()| self.add(now))
    }

    pub fn check(&self, now: Seconds) -> Result<(), Refusal> {
        self.check_day(now).and(self.check_cooldown(now))
    }

    pub fn add(&mut self, now: Seconds) {
        self.0.retain(|&at| now < at + DAY);
        self.0.push(now);
    }

    pub fn take_back(&mut self, sent_at: Seconds) {
        if let Some(place) = self.0.iter().rposition(|&at| at == sent_at) {
            self.0.remove(place);
        }
    }

    pub fn check_cooldown(&self, now: Seconds) -> Result<(), Refusal> {
        refuse_until(self.last().map(|at| at + COOLDOWN), now)
    }

    pub fn check_day(&self, now: Seconds) -> Result<(), Refusal> {
        refuse_until(self.spent_until(now), now)
    }

    /// When the next mail is allowed, if the day's are spent.
    pub fn spent_until(&self, now: Seconds) -> Option<Seconds> {
        self.0.iter().nth_back(MAILS_PER_DAY - 1).map(|at| at + DAY).filter(|&until| now < until)
    }

    pub fn left(&self, now: Seconds) -> usize {
        MAILS_PER_DAY.saturating_sub(self.0.iter().filter(|&&at| now < at + DAY).count())
    }

    pub fn last(&self) -> Option<Seconds> {
        self.0.last().copied()
    }

    /// The mails of both, counted together.
    pub fn joined(&self, other: Option<&Self>) -> Self {
        let mut all = self.0.clone();
        all.extend(other.iter().flat_map(|it| &it.0));
        all.sort_unstable();
        Self(all)
    }
}

fn refuse_until(allowed: Option<Seconds>, now: Seconds) -> Result<(), Refusal> {
    match allowed {
        Some(allowed) if now < allowed => Err(Refusal::TooSoon(allowed - now)),
        _ => Ok(()),
    }
}

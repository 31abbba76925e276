//! How many codes may be mailed: one a minute, and ten a day.

use serde::{Deserialize, Serialize};

use super::challenge::Refusal;
use crate::domain::clock::{DAY, MINUTE, Seconds};

pub const COOLDOWN: Seconds = MINUTE;
const MAILS_PER_DAY: usize = 10;

/// When the last day's mails were sent, oldest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Quota {
    sent_at: Vec<Seconds>,
}

impl Quota {
    /// Counts a mail, if both limits allow one.
    pub fn spend(&mut self, now: Seconds) -> Result<(), Refusal> {
        self.check(now).map(|()| self.add(now))
    }

    pub fn check(&self, now: Seconds) -> Result<(), Refusal> {
        self.check_day(now).and(self.check_cooldown(now))
    }

    pub fn add(&mut self, now: Seconds) {
        self.sent_at.retain(|&at| now < at + DAY);
        self.sent_at.push(now);
    }

    pub fn take_back(&mut self, sent_at: Seconds) {
        if let Some(place) = self.sent_at.iter().rposition(|&at| at == sent_at) {
            self.sent_at.remove(place);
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
        self.sent_at
            .iter()
            .nth_back(MAILS_PER_DAY - 1)
            .map(|at| at + DAY)
            .filter(|&until| now < until)
    }

    pub fn left(&self, now: Seconds) -> usize {
        MAILS_PER_DAY.saturating_sub(self.sent_at.iter().filter(|&&at| now < at + DAY).count())
    }

    pub fn last(&self) -> Option<Seconds> {
        self.sent_at.last().copied()
    }

    /// The mails of both, counted together.
    pub fn joined(&self, other: Option<&Self>) -> Self {
        let mut all = self.sent_at.clone();
        all.extend(other.iter().flat_map(|quota| &quota.sent_at));
        all.sort_unstable();
        Self { sent_at: all }
    }
}

fn refuse_until(allowed: Option<Seconds>, now: Seconds) -> Result<(), Refusal> {
    match allowed {
        Some(allowed) if now < allowed => Err(Refusal::TooSoon(allowed - now)),
        _ => Ok(()),
    }
}

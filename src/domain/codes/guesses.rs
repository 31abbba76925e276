//! Counts the wrong guesses at all of an address's codes together, since five tries at each new code
//! would add up.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, Seconds};

const TOLERATED: u32 = 20;
const REMEMBERED_FOR: Seconds = 90 * DAY;

/// The count runs from the last right code. A guess counts as wrong until it turns out right.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct WrongGuesses {
    pub count: u32,
    last_at: Seconds,
}

impl WrongGuesses {
    pub fn allow_short_codes(&self) -> bool {
        self.count < TOLERATED
    }

    /// Counts a guess at a short code. False, and not counted, if no more are allowed.
    pub fn try_short_code(&mut self, now: Seconds) -> bool {
        let is_allowed = self.allow_short_codes();
        if is_allowed {
            self.add(now);
        }
        is_allowed
    }

    pub fn add(&mut self, now: Seconds) {
        self.count = self.count.saturating_add(1);
        self.last_at = self.last_at.max(now);
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.last_at + REMEMBERED_FOR
    }
}

//! What a person has agreed to: the terms, and the use of their health data.

use serde::{Deserialize, Serialize};

const KEPT: usize = 50;

/// The text that people are asked to accept now.
pub struct Terms {
    pub version: String,
    pub url: String,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Topic {
    Terms,
    Health,
}

/// One acceptance or withdrawal.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Consent {
    pub kind: Topic,
    pub given: bool,
    /// Of the terms at the time. `None` while there are none.
    pub version: Option<String>,
    pub at: String,
}

/// An account's acceptances and withdrawals, oldest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Consents {
    entries: Vec<Consent>,
}

impl Consents {
    pub fn in_force(&self, kind: Topic) -> Option<&Consent> {
        self.entries.iter().rfind(|entry| entry.kind == kind)
    }

    /// `None` until the user has said.
    pub fn for_health(&self) -> Option<bool> {
        self.in_force(Topic::Health).map(|entry| entry.given)
    }

    pub fn has_accepted(&self, terms: &Terms) -> bool {
        self.in_force(Topic::Terms)
            .is_some_and(|entry| entry.version.as_ref() == Some(&terms.version))
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds nothing if it repeats what is in force. To make room it drops the oldest entry that is
    /// neither the first nor the last of its kind.
    pub fn record(&mut self, mut new: Consent) {
        let repeats = |old: &Consent| match new.kind {
            Topic::Terms => old.version == new.version,
            Topic::Health => old.given == new.given,
        };
        if self.in_force(new.kind).is_some_and(repeats) {
            return;
        }
        // Of two overlapping requests, the one that began first may be stored last.
        if let Some(last) = self.entries.last() {
            new.at = new.at.max(last.at.clone());
        }
        self.entries.push(new);
        let is_in_between = |&place: &usize| {
            let is_alike = |other: &Consent| other.kind == self.entries[place].kind;
            self.entries[..place].iter().any(is_alike)
                && self.entries[place + 1..].iter().any(is_alike)
        };
        if self.entries.len() > KEPT
            && let Some(place) = (0..self.entries.len()).find(is_in_between)
        {
            self.entries.remove(place);
        }
    }
}

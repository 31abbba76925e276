//! The codes sent to one address, and how many more it may get.

use serde::{Deserialize, Serialize};

use super::clock::{DAY, MINUTE, Seconds};
use super::code::{CodeDigest, Purpose};
use super::name::Name;
use super::user::{Signup, Stamp};

pub const CODE_LIFETIME: Seconds = 10 * MINUTE;
const TRIES_PER_CODE: u32 = 5;
const COOLDOWN: Seconds = MINUTE;
const MAILS_PER_DAY: usize = 10;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Mailbox {
    /// When the last day's mails were sent, oldest first.
    sent: Vec<Seconds>,
    registration: Option<Challenge>,
    reset: Option<Challenge>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Challenge {
    pub digest: CodeDigest,
    /// `None` for a decoy: never mailed, it makes an unknown address answer like a known one.
    pub grant: Option<Grant>,
    issued_at: Seconds,
    tries: u32,
}

/// What the right code unlocks.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Grant {
    Signup(Signup),
    Reset { first_name: Name, stamp: Stamp },
}

impl Grant {
    pub fn first_name(&self) -> &Name {
        match self {
            Self::Signup(Signup { first_name, .. }) | Self::Reset { first_name, .. } => first_name,
        }
    }
}

pub enum Refusal {
    /// The next mail is allowed in this long.
    TooSoon(Seconds),
    NoCode,
    Expired,
    Exhausted,
}

impl Mailbox {
    /// Counts a mail and installs its code. Returns the challenge that this ends.
    pub fn issue(
        &mut self,
        purpose: Purpose,
        digest: CodeDigest,
        grant: Option<Grant>,
        now: Seconds,
    ) -> Result<Option<Challenge>, Refusal> {
        self.sent.retain(|&at| now < at + DAY);
        let cooled = self.sent.last().map(|at| at + COOLDOWN);
        let renewed = self.sent.iter().nth_back(MAILS_PER_DAY - 1).map(|at| at + DAY);
        if let Some(allowed) = cooled.max(renewed).filter(|&allowed| now < allowed) {
            return Err(Refusal::TooSoon(allowed - now));
        }
        self.sent.push(now);
        let challenge = Challenge { digest, grant, issued_at: now, tries: 0 };
        Ok(self.slot(purpose).replace(challenge))
    }

    /// Undoes an issue whose mail failed. One that was guessed at stays counted,
    /// or a broken mailer would hand out fresh tries without end.
    pub fn withdraw(&mut self, purpose: Purpose, digest: &CodeDigest, ended: Option<Challenge>) {
        if let Some(withdrawn) = self.remove(purpose, digest) {
            *self.slot(purpose) = ended;
            if withdrawn.tries == 0 {
                self.sent.retain(|&at| at != withdrawn.issued_at);
            }
        }
    }

    /// Counts a guess, and returns what to judge it against.
    pub fn spend_try(&mut self, purpose: Purpose, now: Seconds) -> Result<Challenge, Refusal> {
        let challenge = self.slot(purpose).as_mut().ok_or(Refusal::NoCode)?;
        if now >= challenge.issued_at + CODE_LIFETIME {
            return Err(Refusal::Expired);
        }
        if challenge.tries >= TRIES_PER_CODE {
            return Err(Refusal::Exhausted);
        }
        challenge.tries += 1;
        Ok(challenge.clone())
    }

    pub fn refund_try(&mut self, purpose: Purpose, digest: &CodeDigest) {
        if let Some(challenge) = self.slot(purpose).as_mut().filter(|it| it.digest == *digest) {
            challenge.tries = challenge.tries.saturating_sub(1);
        }
    }

    /// Ends this code, but not a newer one.
    pub fn remove(&mut self, purpose: Purpose, digest: &CodeDigest) -> Option<Challenge> {
        self.slot(purpose).take_if(|challenge| challenge.digest == *digest)
    }

    pub fn remove_all(&mut self) {
        (self.registration, self.reset) = (None, None);
    }

    /// The registration that waits for its code, even an expired one.
    pub fn pending_signup(&self) -> Option<Grant> {
        self.registration.as_ref()?.grant.clone()
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.sent.last().map_or(0, |at| at + DAY)
    }

    fn slot(&mut self, purpose: Purpose) -> &mut Option<Challenge> {
        match purpose {
            Purpose::Registration => &mut self.registration,
            Purpose::Reset => &mut self.reset,
        }
    }
}

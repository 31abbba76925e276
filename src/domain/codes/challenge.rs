//! A mailed code as it is stored: what it allows, when it expires, and how often it was tried.

use serde::{Deserialize, Serialize};

use super::binding::AccountBinding;
use super::code::CodeDigest;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::user::NewUser;

pub const CODE_LIFETIME: Seconds = 10 * MINUTE;
const ATTEMPTS_PER_CODE: u32 = 5;

/// A code that waits to be entered.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Challenge {
    pub digest: CodeDigest,
    /// `None` for a decoy. That code is never mailed, and makes an unknown address behave like a
    /// known one.
    pub grant: Option<Grant>,
    pub issued_at: Seconds,
    pub tries: u32,
}

/// What the right code allows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Grant {
    #[serde(rename = "signup")]
    Registration(NewUser),
    Reset(AccountBinding),
    Verification(AccountBinding),
    EmailChange {
        #[serde(flatten)]
        binding: AccountBinding,
        email: Email,
    },
}

pub enum Refusal {
    /// The next code can be mailed after this many seconds.
    TooSoon(Seconds),
    /// As `TooSoon`, for a second form from the network whose first is pending.
    FirstFormHolds(Seconds),
    NoCode,
    Expired,
    Exhausted,
}

impl Challenge {
    pub fn new(digest: CodeDigest, grant: Option<Grant>, now: Seconds) -> Self {
        Self { digest, grant, issued_at: now, tries: 0 }
    }

    pub fn count_attempt(&mut self, now: Seconds) -> Result<(), Refusal> {
        if now >= self.issued_at + CODE_LIFETIME {
            return Err(Refusal::Expired);
        }
        if self.tries >= ATTEMPTS_PER_CODE {
            return Err(Refusal::Exhausted);
        }
        self.tries += 1;
        Ok(())
    }
}

impl Grant {
    pub fn first_name(&self) -> &Name {
        match self {
            Self::Registration(new_user) => &new_user.first_name,
            Self::Reset(binding)
            | Self::Verification(binding)
            | Self::EmailChange { binding, .. } => &binding.first_name,
        }
    }
}

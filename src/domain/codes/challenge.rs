//! A mailed code as it is stored: what it allows, when it expires, and how often it was tried.

use serde::{Deserialize, Serialize};

use super::code::CodeDigest;
use crate::domain::clock::{DAY, MINUTE, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::stamp::Stamp;
use crate::domain::user::{NewUser, User};

const CODE_LIFETIME: Seconds = 10 * MINUTE;
const INVITATION_LIFETIME: Seconds = 7 * DAY;
const ATTEMPTS_PER_CODE: u32 = 5;

/// A code that waits to be entered.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Challenge {
    pub digest: CodeDigest,
    /// `None` for a decoy. That code is never mailed, and makes an unknown address behave like a
    /// known one.
    #[serde(rename = "grant")]
    pub unlocks: Option<Unlocks>,
    pub kind: CodeKind,
    pub issued_at: Seconds,
    pub expires_at: Seconds,
    pub tries: u32,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum CodeKind {
    /// Six digits, which a few wrong attempts use up.
    Short,
    /// For an invitation, or an address whose codes someone keeps guessing at. No guess uses it up.
    Long,
    /// A long code for an address whose quota is spent. It lasts until the quota returns, so whoever
    /// spent that cannot shut the mailbox's owner out.
    Reserve,
}

/// A new code in both lengths. Which one is mailed depends on what is stored.
pub struct NewCode {
    /// `None` if the address may have no short code.
    pub short: Option<CodeDigest>,
    pub long: CodeDigest,
    pub now: Seconds,
}

/// What the right code allows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Unlocks {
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

/// A code works only while its account still has this stamp. It is never the sessions' stamp: a squatter
/// could replace that by logging out, and so revoke the real user's code.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AccountBinding {
    first_name: Name,
    stamp: Stamp,
}

pub enum Refusal {
    /// The next code can be mailed after this many seconds.
    TooSoon(Seconds),
    /// As `TooSoon`, while the address holds a reserve code that works.
    ReserveWaiting(Seconds),
    NoCode,
    Expired,
    Exhausted,
}

impl Challenge {
    pub fn new(new_code: &NewCode, unlocks: Option<Unlocks>) -> Self {
        let (digest, kind) = match &new_code.short {
            Some(short) => (short.clone(), CodeKind::Short),
            None => (new_code.long.clone(), CodeKind::Long),
        };
        let expires_at = new_code.now + CODE_LIFETIME;
        Self { digest, unlocks, kind, issued_at: new_code.now, expires_at, tries: 0 }
    }

    pub fn reserve(new_code: &NewCode, unlocks: Option<Unlocks>, until: Seconds) -> Self {
        let usual = Self::new(new_code, unlocks);
        let expires_at = usual.expires_at.max(until);
        Self { digest: new_code.long.clone(), kind: CodeKind::Reserve, expires_at, ..usual }
    }

    pub fn invitation(new_code: &NewCode, form: NewUser) -> Self {
        let usual = Self::new(new_code, Some(Unlocks::Registration(form)));
        let expires_at = new_code.now + INVITATION_LIFETIME;
        Self { digest: new_code.long.clone(), kind: CodeKind::Long, expires_at, ..usual }
    }

    /// The form that a registration's or an invitation's code was mailed for.
    pub fn form(&self) -> Option<&NewUser> {
        match &self.unlocks {
            Some(Unlocks::Registration(form)) => Some(form),
            _ => None,
        }
    }

    /// The address that the code moves an account to, if it is for a change of address.
    pub fn new_address(&self) -> Option<&Email> {
        match &self.unlocks {
            Some(Unlocks::EmailChange { email, .. }) => Some(email),
            _ => None,
        }
    }

    pub fn is_live_reserve(&self, now: Seconds) -> bool {
        self.kind == CodeKind::Reserve && now < self.expires_at
    }

    /// Whether the code was mailed for `user`, and nothing has revoked it since.
    pub fn is_for(&self, user: &User) -> bool {
        match &self.unlocks {
            // A reserve code opens any unproved account at its address. Otherwise a squatter could revoke
            // it by deleting the account and registering again.
            Some(Unlocks::Reset(_)) if self.kind == CodeKind::Reserve && !user.mailbox_proved => {
                true
            }
            Some(Unlocks::Reset(binding) | Unlocks::Verification(binding)) => {
                binding.stamp == user.reset_stamp
            }
            Some(Unlocks::EmailChange { binding, .. }) => binding.stamp == user.grant_stamp,
            Some(Unlocks::Registration(_)) | None => false,
        }
    }

    pub fn count_attempt(&mut self, now: Seconds) -> Result<(), Refusal> {
        if now >= self.expires_at {
            return Err(Refusal::Expired);
        }
        if self.kind != CodeKind::Short {
            return Ok(());
        }
        if self.tries >= ATTEMPTS_PER_CODE {
            return Err(Refusal::Exhausted);
        }
        self.tries += 1;
        Ok(())
    }
}

impl AccountBinding {
    fn to(stamp: &Stamp, user: &User) -> Self {
        Self { first_name: user.first_name.clone(), stamp: stamp.clone() }
    }
}

impl Unlocks {
    pub fn reset(user: &User) -> Self {
        Self::Reset(AccountBinding::to(&user.reset_stamp, user))
    }

    pub fn verification(user: &User) -> Self {
        Self::Verification(AccountBinding::to(&user.reset_stamp, user))
    }

    pub fn email_change(user: &User, email: Email) -> Self {
        Self::EmailChange { binding: AccountBinding::to(&user.grant_stamp, user), email }
    }

    pub fn first_name(&self) -> &Name {
        match self {
            Self::Registration(new_user) => &new_user.first_name,
            Self::Reset(binding)
            | Self::Verification(binding)
            | Self::EmailChange { binding, .. } => &binding.first_name,
        }
    }
}

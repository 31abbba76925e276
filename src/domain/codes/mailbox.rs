//! The codes of one address or account, and how many more it may get.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::applicants::Applicants;
use super::challenge::{Challenge, Grant, Refusal};
use super::code::{CodeDigest, Purpose};
use crate::domain::clock::{DAY, MINUTE, Seconds};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::Signup;

const COOLDOWN: Seconds = MINUTE;
const MAILS_PER_DAY: usize = 10;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Mailbox {
    /// When the last day's mails were sent, oldest first.
    sent: Vec<Seconds>,
    /// The same for decoys, by purpose. They hold up only further decoys of their purpose.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    unsent: BTreeMap<String, Vec<Seconds>>,
    registration: Option<Challenge>,
    reset: Option<Challenge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    verification: Option<Challenge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email_change: Option<Challenge>,
    #[serde(flatten)]
    pub applicants: Applicants,
}

/// A code that was installed, and the one that it ended.
pub struct Issued {
    pub grant: Option<Grant>,
    pub ended: Option<Challenge>,
}

impl Mailbox {
    /// Counts a mail to this address, or a decoy, and installs its code.
    pub fn issue(&mut self, purpose: Purpose, challenge: Challenge) -> Result<Issued, Refusal> {
        let now = challenge.issued_at;
        if challenge.grant.is_some() {
            self.count_mail(now)?;
        } else {
            let mut times = self.unsent.get(purpose.as_str()).cloned().unwrap_or_default();
            let mut all = [&*self.sent, &times].concat();
            all.sort_unstable();
            check_quota(&all, COOLDOWN, now)?;
            note(&mut times, now);
            self.unsent.insert(purpose.as_str().to_owned(), times);
        }
        Ok(self.install(purpose, challenge))
    }

    /// An account has the daily limit but no cooldown: a mistyped address can be corrected at once.
    pub fn issue_to_account(
        &mut self,
        purpose: Purpose,
        challenge: Challenge,
    ) -> Result<Issued, Refusal> {
        check_quota(&self.sent, 0, challenge.issued_at)?;
        note(&mut self.sent, challenge.issued_at);
        Ok(self.install(purpose, challenge))
    }

    /// Issues a registration code. Even when that is refused, the caller is
    /// remembered: they may be the owner, about to enter someone else's code.
    pub fn apply(
        &mut self,
        network: &NetworkDigest,
        signup: &Signup,
        digest: CodeDigest,
        now: Seconds,
    ) -> Result<Issued, Refusal> {
        let pending = self.pending_signup().cloned();
        if let Some(signup) = pending.as_ref().filter(|_| self.applicants.signups().count() == 0) {
            self.applicants.add(None, signup);
        }
        let is_second_click = pending.is_some()
            && self.applicants.sent_from(std::slice::from_ref(network)) == pending.as_ref();
        let challenge = Challenge::new(digest, Some(Grant::Signup(signup.clone())), now);
        self.applicants.asked_at = Some(now);
        match self.issue(Purpose::Registration, challenge) {
            Err(Refusal::TooSoon(wait)) if is_second_click => Err(Refusal::FirstFormHolds(wait)),
            issued => {
                self.applicants.add(Some(network), signup);
                issued
            }
        }
    }

    /// Issues a new code for the pending registration, if `address_is_free`. The caller is
    /// remembered here too: what is pending may not be theirs.
    pub fn resend(
        &mut self,
        network: &NetworkDigest,
        address_is_free: bool,
        digest: CodeDigest,
        now: Seconds,
    ) -> Result<Issued, Refusal> {
        self.applicants.add_without_data(network);
        self.applicants.asked_at = Some(now);
        let grant = self.pending_signup().filter(|_| address_is_free).cloned().map(Grant::Signup);
        self.issue(Purpose::Registration, Challenge::new(digest, grant, now))
    }

    pub fn count_mail(&mut self, now: Seconds) -> Result<(), Refusal> {
        check_quota(&self.sent, COOLDOWN, now)?;
        note(&mut self.sent, now);
        Ok(())
    }

    pub fn uncount_mail(&mut self, sent_at: Seconds) {
        if let Some(place) = self.sent.iter().rposition(|&at| at == sent_at) {
            self.sent.remove(place);
        }
    }

    /// Undoes an issue whose mail failed. One that was guessed at stays counted,
    /// or a broken mailer would hand out fresh tries without end.
    pub fn withdraw(&mut self, purpose: Purpose, digest: &CodeDigest, ended: Option<Challenge>) {
        if let Some(withdrawn) = self.remove(purpose, digest) {
            *self.slot(purpose) = ended;
            if withdrawn.tries == 0 {
                self.uncount_mail(withdrawn.issued_at);
            }
        }
    }

    /// Counts a guess, and returns what to judge it against.
    pub fn spend_try(&mut self, purpose: Purpose, now: Seconds) -> Result<Challenge, Refusal> {
        let challenge = self.slot(purpose).as_mut().ok_or(Refusal::NoCode)?;
        challenge.spend_try(now).map(|()| challenge.clone())
    }

    pub fn refund_try(&mut self, purpose: Purpose, digest: &CodeDigest) {
        if let Some(challenge) = self.slot(purpose).as_mut().filter(|it| it.digest == *digest) {
            challenge.tries = challenge.tries.saturating_sub(1);
        }
    }

    /// Forgets a code, but not a newer one.
    pub fn remove(&mut self, purpose: Purpose, digest: &CodeDigest) -> Option<Challenge> {
        self.slot(purpose).take_if(|challenge| challenge.digest == *digest)
    }

    /// Forgets an address's codes. The counts stay, and so do those who asked.
    pub fn remove_all(&mut self) {
        (self.registration, self.reset) = (None, None);
    }

    /// The registration that waits for its code, even an expired one.
    pub fn pending_signup(&self) -> Option<&Signup> {
        match &self.registration.as_ref()?.grant {
            Some(Grant::Signup(signup)) => Some(signup),
            _ => None,
        }
    }

    pub fn forgotten_at(&self) -> Seconds {
        let mails = self.unsent.values().flatten().chain(&self.sent);
        mails.chain(&self.applicants.asked_at).max().map_or(0, |at| at + DAY)
    }

    fn install(&mut self, purpose: Purpose, challenge: Challenge) -> Issued {
        Issued { grant: challenge.grant.clone(), ended: self.slot(purpose).replace(challenge) }
    }

    fn slot(&mut self, purpose: Purpose) -> &mut Option<Challenge> {
        match purpose {
            Purpose::Registration => &mut self.registration,
            Purpose::Reset => &mut self.reset,
            Purpose::Verification => &mut self.verification,
            Purpose::EmailChange => &mut self.email_change,
        }
    }
}

fn check_quota(times: &[Seconds], cooldown: Seconds, now: Seconds) -> Result<(), Refusal> {
    let cooled = times.last().filter(|_| cooldown > 0).map(|at| at + cooldown);
    let renewed = times.iter().nth_back(MAILS_PER_DAY - 1).map(|at| at + DAY);
    match cooled.max(renewed) {
        Some(allowed) if now < allowed => Err(Refusal::TooSoon(allowed - now)),
        _ => Ok(()),
    }
}

fn note(times: &mut Vec<Seconds>, now: Seconds) {
    times.retain(|&at| now < at + DAY);
    times.push(now);
}

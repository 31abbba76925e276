//! The pending codes of one address or account, and its quota of mails.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::applicants::{Applicants, Sender};
use super::challenge::{Challenge, Grant, Refusal};
use super::code::{CodeDigest, Purpose};
use crate::domain::clock::{DAY, MINUTE, Seconds};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::NewUser;

const COOLDOWN: Seconds = MINUTE;
const MAILS_PER_DAY: usize = 10;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PendingCodes {
    /// When the last day's mails were sent, oldest first.
    sent: Vec<Seconds>,
    /// When decoys were issued, by purpose. They have their own quota, so that asking about an
    /// address with no account does not use up its real codes.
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

/// A code that was stored, with what it replaced, in case its mail fails.
pub struct Issued {
    pub challenge: Challenge,
    replaced: Option<Challenge>,
    /// The sender's earlier form, if `replaced` was mailed for that.
    replaced_form: Option<NewUser>,
}

impl PendingCodes {
    /// Counts a mail, or a decoy, against the quota, and stores its code.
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

    /// Issues a registration code for `form`. The sender is remembered even if that is refused:
    /// it may be the address's owner, who is about to enter a code mailed for someone else's form.
    pub fn apply(
        &mut self,
        network: &[NetworkDigest],
        form: &NewUser,
        digest: CodeDigest,
        now: Seconds,
    ) -> Result<Issued, Refusal> {
        let sender =
            if form.granted_by.is_some() { Sender::Admin } else { Sender::Network(network) };
        let earlier = self.applicants.form_of(sender, now);
        // A form whose code is waiting gives way only to one that gets a new code.
        let waiting = earlier.filter(|form| Some(*form) == self.pending_user()).cloned();

        let challenge = Challenge::new(digest, Some(Grant::Registration(form.clone())), now);
        match self.issue(Purpose::Registration, challenge) {
            Err(Refusal::TooSoon(wait)) if waiting.is_some() => {
                self.applicants.note(sender, waiting, now);
                Err(Refusal::FirstFormHolds(wait))
            }
            issued => {
                self.applicants.note(sender, Some(form.clone()), now);
                issued.map(|issued| Issued { replaced_form: waiting, ..issued })
            }
        }
    }

    /// Issues a new code for the pending registration, if `address_is_free`. The caller is
    /// remembered here too, since the pending form may be someone else's.
    pub fn resend(
        &mut self,
        network: &[NetworkDigest],
        address_is_free: bool,
        digest: CodeDigest,
        now: Seconds,
    ) -> Result<Issued, Refusal> {
        let sender = Sender::Network(network);
        self.applicants.note(sender, self.applicants.form_of(sender, now).cloned(), now);
        let grant =
            self.pending_user().filter(|_| address_is_free).cloned().map(Grant::Registration);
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

    /// Undoes `issue` after the mail failed. If someone has already guessed at the code, the mail
    /// stays counted: otherwise a mail outage would allow unlimited guesses.
    pub fn withdraw(&mut self, purpose: Purpose, issued: &Issued) {
        let Some(withdrawn) = self.remove(purpose, &issued.challenge.digest) else { return };
        self.slot(purpose).clone_from(&issued.replaced);
        if let (Some(Grant::Registration(form)), Some(earlier)) =
            (&withdrawn.grant, &issued.replaced_form)
        {
            self.applicants.replace(form, Some(earlier));
        }
        if withdrawn.tries == 0 {
            self.uncount_mail(withdrawn.issued_at);
        }
    }

    /// Counts an attempt, and returns the code to compare it with.
    pub fn count_attempt(&mut self, purpose: Purpose, now: Seconds) -> Result<Challenge, Refusal> {
        let challenge = self.slot(purpose).as_mut().ok_or(Refusal::NoCode)?;
        challenge.count_attempt(now).map(|()| challenge.clone())
    }

    pub fn refund_attempt(&mut self, purpose: Purpose, digest: &CodeDigest) {
        if let Some(challenge) = self.slot(purpose).as_mut().filter(|it| it.digest == *digest) {
            challenge.tries = challenge.tries.saturating_sub(1);
        }
    }

    /// Forgets a code, but not a newer one.
    pub fn remove(&mut self, purpose: Purpose, digest: &CodeDigest) -> Option<Challenge> {
        self.slot(purpose).take_if(|challenge| challenge.digest == *digest)
    }

    /// Removes an address's codes. Its quota and its applicants stay.
    pub fn remove_all(&mut self) {
        (self.registration, self.reset) = (None, None);
    }

    /// The registration that waits for its code, even an expired one.
    pub fn pending_user(&self) -> Option<&NewUser> {
        match &self.registration.as_ref()?.grant {
            Some(Grant::Registration(new_user)) => Some(new_user),
            _ => None,
        }
    }

    pub fn registration_mailed_at(&self) -> Option<Seconds> {
        self.pending_user().and(self.registration.as_ref()).map(|challenge| challenge.issued_at)
    }

    pub fn forgotten_at(&self) -> Seconds {
        let mails = self.unsent.values().flatten().chain(&self.sent);
        mails.copied().chain(self.applicants.last_asked_at()).max().map_or(0, |at| at + DAY)
    }

    fn install(&mut self, purpose: Purpose, challenge: Challenge) -> Issued {
        let replaced = self.slot(purpose).replace(challenge.clone());
        Issued { challenge, replaced, replaced_form: None }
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

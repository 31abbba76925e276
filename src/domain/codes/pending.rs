//! The pending codes of one address or account, and its quota of mails.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::applicants::Applicants;
use super::challenge::{Challenge, NewCode, Refusal, Unlocks};
use super::code::{CodeDigest, Purpose};
use super::quota::{COOLDOWN, Quota};
use crate::domain::clock::{DAY, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::sign_in::network::NetworkDigest;
use crate::domain::user::{NewUser, User};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PendingCodes {
    pub sent: Quota,
    /// By purpose. Decoys are counted apart, so that asking about an address with no account does
    /// not use up its real codes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    decoys: BTreeMap<String, Quota>,
    pub registration: Option<Challenge>,
    /// An invitation's code is stored apart from a registration's, so that no other request revokes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    invitation: Option<Challenge>,
    pub reset: Option<Challenge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    verification: Option<Challenge>,
    #[serde(skip_serializing_if = "Option::is_none")]
    email_change: Option<Challenge>,
    pub applicants: Applicants,
}

/// A code that was stored, with what it replaced, in case its mail fails.
pub struct Issued {
    pub challenge: Challenge,
    replaced: Option<Challenge>,
}

impl PendingCodes {
    /// Without a user the code is a decoy.
    pub fn issue_reset(
        &mut self,
        user: Option<&User>,
        new_code: &NewCode,
    ) -> Result<Issued, Refusal> {
        let still_works = |held: &Challenge| user.is_some_and(|user| held.is_for(user));
        self.issue(Purpose::Reset, user.map(Unlocks::reset), new_code, still_works)
    }

    /// Issues a registration code for `form`. The form is remembered even if that is refused: it may
    /// be from the mailbox's owner, who is about to enter a code mailed for someone else's.
    pub fn issue_for_form(
        &mut self,
        network: &[NetworkDigest],
        form: &NewUser,
        new_code: &NewCode,
    ) -> Result<Issued, Refusal> {
        self.applicants.note_form(network, form, new_code.now);
        self.issue_registration(Some(form.clone()), new_code)
    }

    /// Issues an invitation in place of the last one. It does not count towards the address's quota,
    /// since a stranger could spend that.
    pub fn invite(&mut self, form: &NewUser, new_code: &NewCode) -> Result<Issued, Refusal> {
        let allowed_at = self.invitation.as_ref().map_or(0, |last| last.issued_at + COOLDOWN);
        if new_code.now < allowed_at {
            return Err(Refusal::TooSoon(allowed_at - new_code.now));
        }
        Ok(self.install(Purpose::Invitation, Challenge::invitation(new_code, form.clone())))
    }

    /// Issues a registration code for the waiting form or invitation, if `address_is_free`.
    pub fn resend(
        &mut self,
        network: &[NetworkDigest],
        address_is_free: bool,
        new_code: &NewCode,
    ) -> Result<Issued, Refusal> {
        self.applicants.note_resend(network, new_code.now);
        // Someone who has sent no form gets the invitation, so that a stranger's form cannot block it.
        let invitation = self.invitation(new_code.now);
        let waiting = match self.applicants.form_from(network, new_code.now) {
            Some(_) => self.pending_user().or(invitation),
            None => invitation.or(self.pending_user()),
        };
        let form = if address_is_free { waiting.cloned() } else { None };
        self.issue_registration(form, new_code)
    }

    /// An account has the daily limit but no cooldown: a mistyped address can be corrected at once.
    pub fn issue_to_account(
        &mut self,
        purpose: Purpose,
        unlocks: Unlocks,
        new_code: &NewCode,
    ) -> Result<Issued, Refusal> {
        self.sent.check_day(new_code.now)?;
        self.sent.add(new_code.now);
        Ok(self.install(purpose, Challenge::new(new_code, Some(unlocks))))
    }

    /// Undoes an issue after its mail failed. If someone has already guessed at the code, the mail
    /// stays counted.
    pub fn undo_issue(&mut self, purpose: Purpose, issued: &Issued) {
        let Some(withdrawn) = self.remove(purpose, &issued.challenge.digest) else { return };
        self.slot(purpose).clone_from(&issued.replaced);
        if withdrawn.tries == 0 && !matches!(purpose, Purpose::Invitation) {
            self.sent.take_back(withdrawn.issued_at);
        }
    }

    /// The address that the code of a change of address was mailed to. `None` for any other purpose.
    pub fn new_address(&self, purpose: Purpose) -> Option<&Email> {
        match purpose {
            Purpose::EmailChange => self.email_change.as_ref()?.new_address(),
            _ => None,
        }
    }

    /// Counts an attempt, and returns the code to compare it with.
    pub fn count_attempt(&mut self, purpose: Purpose, now: Seconds) -> Result<Challenge, Refusal> {
        let challenge = self.slot(purpose).as_mut().ok_or(Refusal::NoCode)?;
        challenge.count_attempt(now).map(|()| challenge.clone())
    }

    pub fn refund_attempt(&mut self, purpose: Purpose, digest: &CodeDigest) {
        if let Some(challenge) = self.slot(purpose).as_mut().filter(|held| held.digest == *digest) {
            challenge.tries = challenge.tries.saturating_sub(1);
        }
    }

    /// Forgets a code, but not a newer one.
    pub fn remove(&mut self, purpose: Purpose, digest: &CodeDigest) -> Option<Challenge> {
        self.slot(purpose).take_if(|challenge| challenge.digest == *digest)
    }

    /// When an account leaves this address, drops the pending registration, so that its code cannot create
    /// the account again. The account may have been a squatter's. So a reserve code stays, and so does an
    /// invitation if the account never proved the mailbox.
    pub fn forget_registration(&mut self, leaving: &User, now: Seconds) {
        self.registration.take_if(|code| !code.is_live_reserve(now));
        if leaving.mailbox_proved {
            self.invitation = None;
        }
    }

    /// The public form that the registration code was mailed for, even if that code has expired.
    pub fn pending_user(&self) -> Option<&NewUser> {
        self.registration.as_ref()?.form().filter(|form| form.granted_by.is_none())
    }

    /// The public forms, with the time of each, while a code could complete one.
    pub fn forms_with_a_code(&self, now: Seconds) -> impl Iterator<Item = (&NewUser, Seconds)> {
        let has_a_code = self.pending_user().is_some();
        self.applicants.forms(now).filter(move |_| has_a_code)
    }

    pub fn invitation_code(&self, now: Seconds) -> Option<&Challenge> {
        self.invitation.as_ref().filter(|code| now < code.expires_at)
    }

    pub fn invitation(&self, now: Seconds) -> Option<&NewUser> {
        self.invitation_code(now)?.form()
    }

    /// After a sign-up that has proved the mailbox, the invitation gives its role to nobody else.
    pub fn spend_invitation(&mut self) {
        self.invitation = None;
    }

    /// Revokes the invitation, the registration code and the forms. The quota stays as it is.
    pub fn withdraw_waiting(&mut self) {
        self.invitation = None;
        self.registration = None;
        self.applicants = Applicants::default();
    }

    pub fn forgotten_at(&self) -> Seconds {
        let mails = self.decoys.values().chain([&self.sent]).filter_map(Quota::last);
        let codes = self.registration.iter().chain(&self.reset).map(|code| code.issued_at);
        let last = mails.chain(codes).chain(self.applicants.last_asked_at()).max();
        last.map_or(0, |at| at + DAY)
            .max(self.invitation.as_ref().map_or(0, |code| code.expires_at))
    }

    fn issue_registration(
        &mut self,
        form: Option<NewUser>,
        new_code: &NewCode,
    ) -> Result<Issued, Refusal> {
        let unlocks = form.map(Unlocks::Registration);
        self.issue(Purpose::Registration, unlocks, new_code, |held| held.unlocks.is_some())
    }

    /// Counts a mail, or a decoy, against the quota, and stores its code. Once the quota is spent it
    /// issues a reserve code, unless the address holds one that `still_works`.
    fn issue(
        &mut self,
        purpose: Purpose,
        unlocks: Option<Unlocks>,
        new_code: &NewCode,
        still_works: impl Fn(&Challenge) -> bool,
    ) -> Result<Issued, Refusal> {
        let (now, is_decoy) = (new_code.now, unlocks.is_none());
        let decoys = if is_decoy { self.decoys.get(purpose.as_str()) } else { None };
        let counted = self.sent.joined(decoys);
        if let Some(returns_at) = counted.spent_until(now) {
            let held = self.slot(purpose).as_ref().filter(|code| code.is_live_reserve(now));
            if held.is_some_and(|held| is_decoy || still_works(held)) {
                return Err(Refusal::ReserveWaiting(returns_at - now));
            }
            counted.check_cooldown(now)?;
            return Ok(self.install(purpose, Challenge::reserve(new_code, unlocks, returns_at)));
        }
        counted.check_cooldown(now)?;
        if is_decoy {
            self.decoys.entry(purpose.as_str().to_owned()).or_default().add(now);
        } else {
            self.sent.add(now);
        }
        Ok(self.install(purpose, Challenge::new(new_code, unlocks)))
    }

    fn install(&mut self, purpose: Purpose, challenge: Challenge) -> Issued {
        let replaced = self.slot(purpose).replace(challenge.clone());
        Issued { challenge, replaced }
    }

    fn slot(&mut self, purpose: Purpose) -> &mut Option<Challenge> {
        match purpose {
            Purpose::Registration => &mut self.registration,
            Purpose::Invitation => &mut self.invitation,
            Purpose::Reset => &mut self.reset,
            Purpose::Verification => &mut self.verification,
            Purpose::EmailChange => &mut self.email_change,
        }
    }
}

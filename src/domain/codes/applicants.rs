//! Who has sent a sign-up form for an address.
//!
//! A mailed code proves who reads the mailbox, but anyone can send a form for that address. So the
//! address remembers each form. If more than one person may have asked, only a password says which
//! form a code completes. A network never does, since strangers share them.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, Seconds};
use crate::domain::sign_in::network::NetworkDigest;
use crate::domain::user::NewUser;

const FORMS_REMEMBERED: usize = 10;

/// Each entry is forgotten a day after its last request.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Applicants {
    /// One for each password, newest first.
    forms: Vec<SentForm>,
    /// A resend from a network that has sent no form. That may be the mailbox's owner, who is about
    /// to enter a code for someone else's form.
    resend: Option<Resend>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SentForm {
    form: NewUser,
    network: Option<NetworkDigest>,
    asked_at: Seconds,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Resend {
    /// `None` once resends have come from several networks.
    network: Option<NetworkDigest>,
    asked_at: Seconds,
}

/// `network` is always the caller's digest under each secret in use, the current one first.
impl Applicants {
    /// A form with the same password is the same person's, and replaces the earlier one.
    pub fn note_form(&mut self, network: &[NetworkDigest], form: &NewUser, now: Seconds) {
        self.forget_old(now);
        self.forms.retain(|sent| sent.form.password_hash != form.password_hash);
        let sent =
            SentForm { form: form.clone(), network: network.first().cloned(), asked_at: now };
        self.forms.insert(0, sent);
        self.forms.truncate(FORMS_REMEMBERED);
        self.resend.take_if(|resend| is_among(&resend.network, network));
    }

    /// Keeps all forms for another day, since any of them may be the caller's.
    pub fn note_resend(&mut self, network: &[NetworkDigest], now: Seconds) {
        self.forget_old(now);
        for sent in &mut self.forms {
            sent.asked_at = now;
        }
        if self.form_from(network, now).is_some() {
            return;
        }
        let is_only_network =
            self.resend.as_ref().is_none_or(|earlier| is_among(&earlier.network, network));
        let network = if is_only_network { network.first().cloned() } else { None };
        self.resend = Some(Resend { network, asked_at: now });
    }

    /// Forgets a form that has made its account.
    pub fn remove(&mut self, form: &NewUser) {
        self.forms.retain(|sent| sent.form != *form);
    }

    /// The newest form from this network.
    pub fn form_from(&self, network: &[NetworkDigest], now: Seconds) -> Option<&NewUser> {
        self.live_forms(now).find(|sent| is_among(&sent.network, network)).map(|sent| &sent.form)
    }

    /// Each form with the time of its last request, newest first.
    pub fn forms(&self, now: Seconds) -> impl Iterator<Item = (&NewUser, Seconds)> {
        self.live_forms(now).map(|sent| (&sent.form, sent.asked_at))
    }

    /// The forms that a right code may complete. `mailed` is the one that the code was mailed for, which
    /// resends can keep past its day.
    pub fn candidates<'a>(&'a self, mailed: &'a NewUser, now: Seconds) -> Vec<&'a NewUser> {
        let mut forms: Vec<_> = self.live_forms(now).map(|sent| &sent.form).collect();
        if forms.iter().all(|form| form.password_hash != mailed.password_hash) {
            forms.push(mailed);
        }
        forms
    }

    /// Whether someone who has sent no form has asked for the code.
    pub fn has_resend_from_elsewhere(&self, now: Seconds) -> bool {
        self.resend.as_ref().is_some_and(|resend| now < resend.asked_at + DAY)
    }

    pub fn last_asked_at(&self) -> Option<Seconds> {
        let forms = self.forms.iter().map(|sent| sent.asked_at);
        forms.chain(self.resend.as_ref().map(|resend| resend.asked_at)).max()
    }

    fn live_forms(&self, now: Seconds) -> impl Iterator<Item = &SentForm> {
        self.forms.iter().filter(move |sent| now < sent.asked_at + DAY)
    }

    fn forget_old(&mut self, now: Seconds) {
        self.forms.retain(|sent| now < sent.asked_at + DAY);
        self.resend.take_if(|resend| now >= resend.asked_at + DAY);
    }
}

fn is_among(noted: &Option<NetworkDigest>, network: &[NetworkDigest]) -> bool {
    noted.as_ref().is_some_and(|noted| network.contains(noted))
}

//! Who has asked to register an address.
//!
//! A mailed code proves who reads the mailbox, but anyone can send a form for that address. So the
//! address remembers each form. If more than one person may have asked, only a password says which
//! form a code completes. A network never does, since strangers share them.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, Seconds};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::NewUser;

const FORMS_REMEMBERED: usize = 10;

/// Each entry is forgotten a day after its last request.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Applicants {
    /// One for each password, newest first.
    forms: Vec<Waiting>,
    /// A resend from a network that has sent no form. That may be the mailbox's owner, who is about
    /// to enter a code for someone else's form.
    resend: Option<Resend>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Waiting {
    form: NewUser,
    network: Option<NetworkDigest>,
    asked_at: Seconds,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Resend {
    /// `None` once there have been several.
    network: Option<NetworkDigest>,
    asked_at: Seconds,
}

/// What a right code may complete.
pub struct Candidates<'a> {
    pub forms: Vec<&'a NewUser>,
    pub invitation: Option<&'a NewUser>,
    has_resend: bool,
}

/// `network` is always the caller's digest under each secret in use, the current one first.
impl Applicants {
    /// A form with the same password is the same person's, and replaces the earlier one.
    pub fn note_form(&mut self, network: &[NetworkDigest], form: &NewUser, now: Seconds) {
        self.forget_old(now);
        self.forms.retain(|it| it.form.password_hash != form.password_hash);
        let waiting =
            Waiting { form: form.clone(), network: network.first().cloned(), asked_at: now };
        self.forms.insert(0, waiting);
        self.forms.truncate(FORMS_REMEMBERED);
        self.resend.take_if(|it| is_among(&it.network, network));
    }

    /// Any of the forms may be the caller's, so all are kept for another day.
    pub fn note_resend(&mut self, network: &[NetworkDigest], now: Seconds) {
        self.forget_old(now);
        self.forms.iter_mut().for_each(|it| it.asked_at = now);
        if self.form_from(network, now).is_none() {
            let is_alone = self.resend.as_ref().is_none_or(|it| is_among(&it.network, network));
            let network = network.first().filter(|_| is_alone).cloned();
            self.resend = Some(Resend { network, asked_at: now });
        }
    }

    /// Forgets a form that has made its account.
    pub fn remove(&mut self, form: &NewUser) {
        self.forms.retain(|it| it.form != *form);
    }

    /// The newest form from this network.
    pub fn form_from(&self, network: &[NetworkDigest], now: Seconds) -> Option<&NewUser> {
        self.live_forms(now).find(|it| is_among(&it.network, network)).map(|it| &it.form)
    }

    /// `mailed` is the form that the code was mailed for. Resends can keep it past its day.
    pub fn candidates<'a>(
        &'a self,
        mailed: &'a NewUser,
        invitation: Option<&'a NewUser>,
        now: Seconds,
    ) -> Candidates<'a> {
        let mut forms: Vec<_> = self.live_forms(now).map(|it| &it.form).collect();
        if mailed.granted_by.is_none()
            && forms.iter().all(|it| it.password_hash != mailed.password_hash)
        {
            forms.push(mailed);
        }
        let has_resend = self.resend.as_ref().is_some_and(|it| now < it.asked_at + DAY);
        Candidates { forms, invitation, has_resend }
    }

    pub fn last_asked_at(&self) -> Option<Seconds> {
        let forms = self.forms.iter().map(|it| it.asked_at);
        forms.chain(self.resend.as_ref().map(|it| it.asked_at)).max()
    }

    fn live_forms(&self, now: Seconds) -> impl Iterator<Item = &Waiting> {
        self.forms.iter().filter(move |it| now < it.asked_at + DAY)
    }

    fn forget_old(&mut self, now: Seconds) {
        self.forms.retain(|it| now < it.asked_at + DAY);
        self.resend.take_if(|it| now >= it.asked_at + DAY);
    }
}

impl<'a> Candidates<'a> {
    pub fn only_invitation(invitation: &'a NewUser) -> Self {
        Self { forms: Vec::new(), invitation: Some(invitation), has_resend: false }
    }

    /// The form that the code completes without a password, if there is no doubt.
    pub fn only(&self) -> Option<&'a NewUser> {
        match (&self.forms[..], self.invitation) {
            // Whoever is invited has sent no form, and may well ask for the code again.
            ([], Some(invitation)) => Some(invitation),
            ([form], None) if !self.has_resend => Some(form),
            _ => None,
        }
    }
}

fn is_among(noted: &Option<NetworkDigest>, network: &[NetworkDigest]) -> bool {
    noted.as_ref().is_some_and(|it| network.contains(it))
}

//! Who has asked to register an address.
//!
//! A mailed code proves who reads the mailbox, but anyone can send a form for that address. So
//! the address remembers each network that asked, and its form, to decide which form a code completes.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{DAY, Seconds};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::NewUser;

/// How many applicants are kept with a form, and how many without. They are counted apart, so that
/// resends cannot push a form out.
const REMEMBERED: usize = 4;

/// Who sent a form. Each sender has one entry, which their next form replaces.
#[derive(Clone, Copy)]
pub enum Sender<'a> {
    /// The caller's network, as its digest under each secret in use, the current one first.
    Network(&'a [NetworkDigest]),
    /// Any admin, from any network. So the newest invitation holds.
    Admin,
}

#[derive(Clone, PartialEq)]
struct Applicant {
    /// `None` for the invitation.
    network: Option<NetworkDigest>,
    /// `None` if the network only asked for a resend, or its form has already made an account.
    form: Option<NewUser>,
    /// `None` in old data. The next request to the address dates it.
    asked_at: Option<Seconds>,
}

/// Newest first. Each is forgotten a day after its own last request.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Applicants(Vec<Applicant>);

impl Applicant {
    fn is_remembered(&self, now: Seconds) -> bool {
        self.asked_at.is_none_or(|at| now < at + DAY)
    }

    fn is(&self, sender: Sender<'_>) -> bool {
        match (sender, &self.network) {
            (Sender::Network(digests), Some(network)) => digests.contains(network),
            (Sender::Admin, None) => true,
            _ => false,
        }
    }
}

impl Applicants {
    /// Notes a request, and makes `form` the sender's form.
    pub fn note(&mut self, sender: Sender<'_>, form: Option<NewUser>, now: Seconds) {
        self.0.retain(|it| !it.is(sender) && it.is_remembered(now));
        for applicant in &mut self.0 {
            applicant.asked_at.get_or_insert(now);
        }
        let network = match sender {
            Sender::Network(digests) => digests.first().cloned(),
            Sender::Admin => None,
        };
        self.0.insert(0, Applicant { network, form, asked_at: Some(now) });
        let (mut with_form, mut without) = (0, 0);
        self.0.retain(|it| {
            let count = if it.form.is_some() { &mut with_form } else { &mut without };
            *count += 1;
            *count <= REMEMBERED
        });
    }

    /// Puts another form, or none, in the place of `form`. Its network stays remembered.
    pub fn replace(&mut self, form: &NewUser, with: Option<&NewUser>) {
        for applicant in self.0.iter_mut().filter(|it| it.form.as_ref() == Some(form)) {
            applicant.form = with.cloned();
        }
        self.0.retain(|it| it.network.is_some() || it.form.is_some());
    }

    pub fn forms(&self, now: Seconds) -> impl Iterator<Item = &NewUser> {
        self.current(now).filter_map(|it| it.form.as_ref())
    }

    pub fn form_of(&self, sender: Sender<'_>, now: Seconds) -> Option<&NewUser> {
        self.current(now).find(|it| it.is(sender))?.form.as_ref()
    }

    /// The form that a code completes for this caller. That is the one it was `mailed` for, unless
    /// someone else has asked. Then it is the caller's own, if there is one.
    pub fn choose<'a>(
        &'a self,
        mailed: &'a NewUser,
        caller: &[NetworkDigest],
        now: Seconds,
    ) -> Option<&'a NewUser> {
        let is_rival = |it: &Applicant| match &it.form {
            Some(form) => form != mailed,
            // Whoever is invited has sent no form, and may well ask for the code again.
            None => mailed.granted_by.is_none(),
        };
        if self.current(now).any(is_rival) {
            self.form_of(Sender::Network(caller), now)
        } else {
            Some(mailed)
        }
    }

    pub fn last_asked_at(&self) -> Option<Seconds> {
        self.0.iter().filter_map(|it| it.asked_at).max()
    }

    fn current(&self, now: Seconds) -> impl Iterator<Item = &Applicant> {
        self.0.iter().filter(move |it| it.is_remembered(now))
    }
}

/// The stored shape: two lists, and one time for both. That common time stands in for an entry
/// that has none of its own.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Stored {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    applicants: Vec<StoredForm>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    askers: Vec<NetworkDigest>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    asker_times: Vec<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    asked_at: Option<Seconds>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct StoredForm {
    network: Option<NetworkDigest>,
    signup: NewUser,
    asked_at: Option<Seconds>,
}

impl From<Stored> for Applicants {
    fn from(stored: Stored) -> Self {
        let common_time = stored.asked_at;
        let mut list: Vec<Applicant> = Vec::new();
        for StoredForm { network, signup, asked_at } in stored.applicants {
            let network = network.filter(|_| signup.granted_by.is_none());
            if list.iter().all(|newer| newer.network != network) {
                let asked_at = asked_at.or(common_time);
                list.push(Applicant { network, form: Some(signup), asked_at });
            }
        }
        for (index, network) in stored.askers.into_iter().enumerate() {
            let asked_at = stored.asker_times.get(index).copied().or(common_time);
            list.push(Applicant { network: Some(network), form: None, asked_at });
        }
        Self(list)
    }
}

impl From<Applicants> for Stored {
    fn from(applicants: Applicants) -> Self {
        let mut stored = Self { asked_at: applicants.last_asked_at(), ..Self::default() };
        for Applicant { network, form, asked_at } in applicants.0 {
            if let Some(signup) = form {
                stored.applicants.push(StoredForm { network, signup, asked_at });
            } else if let Some(network) = network {
                stored.askers.push(network);
                stored.asker_times.extend(asked_at);
            }
        }
        stored
    }
}

//! Who has asked to register an address. A code proves the mailbox, not whose data is meant.

use serde::{Deserialize, Serialize};

use crate::domain::clock::Seconds;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::Signup;

const REMEMBERED: usize = 4;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Applicant {
    /// `None` where no network has a claim to it.
    network: Option<NetworkDigest>,
    signup: Signup,
}

/// Only time makes it forget that a network asked. Its lists are newest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Applicants {
    /// The latest data from each of the latest networks.
    #[serde(rename = "applicants", skip_serializing_if = "Vec::is_empty")]
    with_data: Vec<Applicant>,
    /// Networks that only asked for a resend, or whose data has made an account.
    #[serde(rename = "askers", skip_serializing_if = "Vec::is_empty")]
    without_data: Vec<NetworkDigest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asked_at: Option<Seconds>,
}

impl Applicants {
    pub fn add(&mut self, network: Option<&NetworkDigest>, signup: &Signup) {
        self.without_data.retain(|earlier| Some(earlier) != network);
        // Someone waits for an invitation's code, so only another invitation can take its place.
        let is_outranked =
            |it: &&mut Applicant| it.signup.granted_by.is_some() && signup.granted_by.is_none();
        for invitation in self.with_data.iter_mut().filter(is_outranked) {
            invitation.network = None;
        }
        self.with_data.retain(|earlier| earlier.network.as_ref() != network);
        self.with_data.insert(0, Applicant { network: network.cloned(), signup: signup.clone() });
        self.with_data.truncate(REMEMBERED);
    }

    pub fn add_without_data(&mut self, network: &NetworkDigest) {
        if self.sent_from(std::slice::from_ref(network)).is_none()
            && !self.without_data.contains(network)
        {
            self.without_data.insert(0, network.clone());
            self.without_data.truncate(REMEMBERED);
        }
    }

    /// Data that has made an account is kept there alone.
    pub fn erase(&mut self, signup: &Signup) {
        let used: Vec<_> = self.with_data.extract_if(.., |it| it.signup == *signup).collect();
        used.iter().flat_map(|it| &it.network).for_each(|it| self.add_without_data(it));
    }

    pub fn signups(&self) -> impl Iterator<Item = &Signup> {
        self.with_data.iter().map(|applicant| &applicant.signup)
    }

    /// `network` holds the caller's digest under each secret in use.
    pub fn sent_from(&self, network: &[NetworkDigest]) -> Option<&Signup> {
        let is_theirs =
            |it: &&Applicant| it.network.as_ref().is_some_and(|it| network.contains(it));
        self.with_data.iter().find(is_theirs).map(|applicant| &applicant.signup)
    }

    /// The data that a code sent with `mailed` activates for this caller, if that is beyond doubt.
    pub fn choose<'a>(
        &'a self,
        mailed: &'a Signup,
        network: &[NetworkDigest],
    ) -> Option<&'a Signup> {
        // Whoever is invited has sent no data, and may well ask for the code again.
        let someone_asked = !self.without_data.is_empty() && mailed.granted_by.is_none();
        let contested = someone_asked || self.signups().any(|signup| signup != mailed);
        if contested { self.sent_from(network) } else { Some(mailed) }
    }
}

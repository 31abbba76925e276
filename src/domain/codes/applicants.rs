//! Who has asked to register an address. A code proves the mailbox, not whose data is meant.

use serde::{Deserialize, Serialize};

use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::Signup;

const REMEMBERED: usize = 4;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Applicant {
    /// `None` for a pending registration that was stored without one.
    pub network: Option<NetworkDigest>,
    pub signup: Signup,
}

/// The latest data from each of the latest networks, newest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Applicants(Vec<Applicant>);

impl Applicants {
    pub fn add(&mut self, applicant: Applicant) {
        self.0.retain(|earlier| earlier.network != applicant.network);
        self.0.insert(0, applicant);
        self.0.truncate(REMEMBERED);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn signups(&self) -> impl Iterator<Item = &Signup> {
        self.0.iter().map(|applicant| &applicant.signup)
    }

    /// `network` holds the caller's digest under each secret in use.
    pub fn sent_from(&self, network: &[NetworkDigest]) -> Option<&Signup> {
        let is_theirs =
            |it: &&Applicant| it.network.as_ref().is_some_and(|it| network.contains(it));
        self.0.iter().find(is_theirs).map(|applicant| &applicant.signup)
    }

    /// The data that a code sent with `mailed` activates for this caller, if that is beyond doubt.
    pub fn choose<'a>(
        &'a self,
        mailed: &'a Signup,
        network: &[NetworkDigest],
    ) -> Option<&'a Signup> {
        let contested = self.signups().any(|signup| signup != mailed);
        if contested { self.sent_from(network) } else { Some(mailed) }
    }
}

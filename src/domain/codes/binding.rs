//! Binds a mailed code to its account, so that a new address or password ends the code.

use serde::{Deserialize, Serialize};

use super::code::Purpose;
use crate::domain::fields::name::Name;
use crate::domain::stamp::Stamp;
use crate::domain::user::User;

/// The state of the account when the code was mailed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AccountBinding {
    pub first_name: Name,
    /// Compared only for a stored code that has no `tie`.
    stamp: Stamp,
    tie: Option<String>,
}

impl AccountBinding {
    pub fn of(user: &User, purpose: Purpose) -> Self {
        let (first_name, stamp) = (user.first_name.clone(), user.stamp.clone());
        Self { first_name, stamp, tie: Some(tie(user, purpose)) }
    }

    pub fn still_matches(&self, user: &User, purpose: Purpose) -> bool {
        self.tie.as_ref().map_or(self.stamp == user.stamp, |ours| *ours == tie(user, purpose))
    }
}

/// The id, and the stamps that end a code of this purpose. The tokens' stamp is left out: a
/// squatter could replace it by logging out, and so end the owner's code.
fn tie(user: &User, purpose: Purpose) -> String {
    let password = match purpose {
        Purpose::Reset => &user.reset_stamp,
        Purpose::EmailChange => &user.password_stamp,
        Purpose::Verification | Purpose::Registration => &None,
    };
    let [address, password] =
        [&user.address_stamp, password].map(|stamp| stamp.as_ref().map_or("", Stamp::as_str));
    format!("{}#{address}#{password}", user.id.as_str())
}

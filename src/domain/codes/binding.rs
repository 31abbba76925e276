//! Which changes to an account end which of its codes.

use serde::{Deserialize, Serialize};

use super::code::Purpose;
use crate::domain::fields::name::Name;
use crate::domain::stamp::Stamp;
use crate::domain::user::User;

/// The account that a code was sent for, as it was then.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AccountBinding {
    pub first_name: Name,
    /// All that an earlier release writes and reads.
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

/// It leaves out the tokens' stamp: a squatter can replace that at will.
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

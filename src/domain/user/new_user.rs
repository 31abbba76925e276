//! What an account is made from, at once or when its code is redeemed.

use serde::{Deserialize, Serialize};

use super::ids::UserId;
use super::kinds::Role;
use crate::domain::consent::Consents;
use crate::domain::fields::name::Name;
use crate::domain::fields::password::PasswordHash;
use crate::domain::fields::phone::Phone;
use crate::domain::stamp::Stamp;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NewUser {
    pub first_name: Name,
    pub last_name: Name,
    pub phone: Option<Phone>,
    pub role: Role,
    /// The admin who sent it on the user's behalf.
    pub granted_by: Option<UserId>,
    /// That admin's `grant_stamp` at the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grant_stamp: Option<Stamp>,
    pub password_hash: Option<PasswordHash>,
    /// The acceptance of the terms, with the version and time of the form.
    #[serde(default, skip_serializing_if = "Consents::is_empty")]
    pub consents: Consents,
}

impl NewUser {
    /// A customer of whom only the name is known.
    pub fn named(first_name: Name, last_name: Name) -> Self {
        Self {
            first_name,
            last_name,
            phone: None,
            role: Role::Customer,
            granted_by: None,
            grant_stamp: None,
            password_hash: None,
            consents: Consents::default(),
        }
    }
}

//! What waits for a code at one address, as an admin or an operator may see it: without any hash or digest.

use serde::Serialize;

use super::pending::PendingCodes;
use crate::domain::clock::{Seconds, timestamp};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::phone::Phone;
use crate::domain::search::Search;
use crate::domain::user::{NewUser, Role, UserId};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Waiting {
    pub email: Email,
    pub invitation: Option<Invitation>,
    /// The sign-up forms, newest first. Anyone can have sent them.
    pub sign_ups: Vec<Person>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Invitation {
    #[serde(flatten)]
    pub person: Person,
    pub role: Role,
    invited_by: Option<UserId>,
    expires_at: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Person {
    first_name: Name,
    last_name: Name,
    pub full_name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    phone: Option<Phone>,
    pub sent_at: String,
}

impl Waiting {
    /// `None` if nothing waits.
    pub fn at(email: Email, pending: &PendingCodes, now: Seconds) -> Option<Self> {
        let invitation = pending.invitation_code(now).and_then(|code| {
            let form = code.form()?;
            Some(Invitation {
                person: Person::of(form, code.issued_at),
                role: form.role,
                invited_by: form.granted_by.clone(),
                expires_at: timestamp(code.expires_at),
            })
        });
        let forms = pending.forms_with_a_code(now);
        let sign_ups: Vec<_> = forms.map(|(form, sent_at)| Person::of(form, sent_at)).collect();
        let is_waiting = invitation.is_some() || !sign_ups.is_empty();
        is_waiting.then_some(Self { email, invitation, sign_ups })
    }

    pub fn is_found_by(&self, search: &Search) -> bool {
        let invited = self.invitation.iter().map(|invitation| &invitation.person);
        let mut people = invited.chain(&self.sign_ups);
        people.any(|person| search.finds(&person.full_name, &self.email, &person.phone))
    }
}

impl Person {
    fn of(form: &NewUser, sent_at: Seconds) -> Self {
        Self {
            first_name: form.first_name.clone(),
            last_name: form.last_name.clone(),
            full_name: form.first_name.followed_by(&form.last_name),
            phone: form.phone.clone(),
            sent_at: timestamp(sent_at),
        }
    }
}

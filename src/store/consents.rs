//! The write that stores a person's decisions, or an answer that depends on one.

use super::edits::{Edited, UNREVOKED, profile_change, unchanged_condition};
use super::expression::text;
use super::users::Users;
use crate::domain::consent::Consents;
use crate::domain::fields::edit::Edit;
use crate::domain::sessions::list::SessionList;
use crate::domain::stamp::Stamp;
use crate::domain::user::User;

impl Users {
    /// Also `None` if the consents have changed since `user` was read.
    pub async fn edit_with_consents(
        &self,
        user: &User,
        edit: &Edit,
        consents: &Consents,
    ) -> Edited {
        let mut change = profile_change(edit).set("consents", self.0.attribute(consents)?);
        if user.consents.is_empty() {
            // A release that does not know `consents` would not notice it appear while it moves the
            // account, and would lose it. It does notice a change of `devices`.
            let mark = Stamp::generate()?;
            change = match user.sessions {
                Some(_) => change.set("devices.revision", text(mark.as_str())),
                // A list under another stamp than the account's counts as none.
                None => change.set("devices", self.0.attribute(&SessionList::new(&mark, None))?),
            };
        }
        let read =
            (!user.consents.is_empty()).then(|| self.0.attribute(&user.consents)).transpose()?;
        let mut values = Vec::new();
        let condition =
            format!("{UNREVOKED} AND {}", unchanged_condition("consents", read, &mut values));
        self.edit(user, change, &condition, &values).await
    }
}

//! The write that stores a person's decisions, or an answer that depends on one.

use super::edits::{Edited, UNREVOKED, profile_change, unchanged_condition};
use super::users::Users;
use crate::domain::consent::Consents;
use crate::domain::fields::edit::Edit;
use crate::domain::user::User;

impl Users {
    /// Also `None` if the consents have changed since `user` was read.
    pub async fn edit_with_consents(
        &self,
        user: &User,
        edit: &Edit,
        consents: &Consents,
    ) -> Edited {
        let read =
            (!user.consents.is_empty()).then(|| self.0.attribute(&user.consents)).transpose()?;
        let mut values = Vec::new();
        let mut unchanged = unchanged_condition("consents", read, &mut values);
        let mut change = profile_change(edit);
        if !consents.is_empty() {
            change = change.set("consents", self.0.attribute(consents)?);
            // This lets the SDK's retry of the same write succeed.
            unchanged = format!("({unchanged} OR #consents = :new_consents)");
        }
        self.edit(user, change, &format!("{UNREVOKED} AND {unchanged}"), &values).await
    }
}

//! Writes a profile, its questionnaire, and the consents that go with them.

use super::edits::Edited;
use super::expression::Change;
use super::users::Users;
use crate::domain::consent::Consents;
use crate::domain::fields::edit::Edit;
use crate::domain::fields::fitness::MEDICAL_CONDITIONS;
use crate::domain::user::User;

impl Users {
    pub async fn edit_profile(&self, user: User, edit: &Edit) -> Edited {
        let change = change_of(edit);
        if change.assignments.is_empty() {
            return Ok(Some(user));
        }
        self.edit(&user, change).await
    }

    /// Also `None` if the consents have changed since `user` was read.
    pub async fn edit_with_consents(&self, user: &User, edit: &Edit, new: &Consents) -> Edited {
        let [read, new] =
            [&user.consents, new].map(|consents| (!consents.is_empty()).then_some(consents));
        self.edit(user, change_of(edit).compare_and_set("consents", read, new)).await
    }
}

/// Sets each field and answer by itself, so that concurrent edits of different ones both last.
fn change_of(edit: &Edit) -> Change {
    let path = |question: &str| format!("fitnessProfile.{question}");
    let change = Change::default()
        .set_if(edit.first_name.is_some(), "firstName", &edit.first_name)
        .set_if(edit.last_name.is_some(), "lastName", &edit.last_name)
        .set_if(edit.phone.is_some(), "phone", &edit.phone)
        .set_if(edit.erases_medical_conditions, &path(MEDICAL_CONDITIONS), None::<&str>)
        .set_if(edit.completes_questionnaire, &path("questionnaireCompleted"), true);
    edit.answers
        .iter()
        .fold(change, |change, (question, answer)| change.set(&path(question), answer))
}

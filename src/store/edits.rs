//! Conditional updates of an account.
//!
//! Each returns the updated account, or `None` if its condition failed: the account was deleted or
//! moved, or the token of the owner who is editing it has ended.

use aws_sdk_dynamodb::types::{AttributeValue, ReturnValue};

use super::attempts::Attempts;
use super::expression::{Change, Item, TRUE, Values, number, text};
use super::table::Write;
use super::users::Users;
use crate::domain::fields::edit::Edit;
use crate::domain::fields::fitness::{Answer, MEDICAL_CONDITIONS};
use crate::domain::outage::Outage;
use crate::domain::user::User;

/// The condition that the caller's token has not ended since it was checked. It also keeps an
/// update from recreating part of a deleted account.
pub(super) const UNREVOKED: &str = "#stamp = :stamp AND #isActive = :true";

pub(super) type Edited = Result<Option<User>, Outage>;

impl Users {
    pub async fn edit_profile(&self, user: User, edit: &Edit) -> Edited {
        let change = profile_change(edit);
        if change.expression().is_empty() {
            return Ok(Some(user));
        }
        self.edit(&user, change, UNREVOKED, &[]).await
    }

    /// `condition` starts with [`UNREVOKED`].
    pub(super) async fn edit(
        &self,
        user: &User,
        change: Change,
        condition: &str,
        values: Values<'_>,
    ) -> Edited {
        self.update(user, change, condition, &[values, &unrevoked_values(user)].concat()).await
    }

    /// If the condition fails and the item has our new stamp, the SDK retried a write that had
    /// succeeded.
    pub(super) async fn update(
        &self,
        user: &User,
        change: Change,
        condition: &str,
        values: Values<'_>,
    ) -> Edited {
        let ours = change.value_of("stamp");
        let is_ours = |item: &Item| ours.is_some() && item.get("stamp") == ours;
        match self.write(user, &change, condition, values, is_ours).await? {
            Write::Done(item) => self.0.decode(item).map(Some),
            Write::Refused(_) => Ok(None),
        }
    }

    /// Every update of an account goes through here. `is_ours` says whether an item that fails the
    /// condition shows our change. If it does not, but an attempt went unanswered, the change may
    /// have been made and then overtaken. That is an outage, and never a refusal.
    pub(super) async fn write(
        &self,
        user: &User,
        change: &Change,
        condition: &str,
        values: Values<'_>,
        is_ours: impl Fn(&Item) -> bool,
    ) -> Result<Write<Item>, Outage> {
        self.store_upgraded(user).await?;
        let update = format!("{} ADD #revision :one", change.expression());
        let values = values.iter().cloned().chain([("one", number(1))]);
        let values: Vec<_> = change.values().chain(values).collect();
        let (key, attempts) = (user.email.as_str(), Attempts::default());
        let written =
            self.0.update(key, &update, condition, &values, ReturnValue::AllNew, &attempts);
        match written.await? {
            Write::Refused(Some(item)) if is_ours(&item) => Ok(Write::Done(item)),
            Write::Refused(_) if attempts.may_have_landed() => {
                let cause = "a reply was lost, and the account has changed since";
                Err(Outage::new(self.0.setting, cause, "try again").after_a_write())
            }
            written => Ok(written),
        }
    }
}

/// Sets each field and answer by itself, so that concurrent edits of different ones both last.
pub(super) fn profile_change(edit: &Edit) -> Change {
    let answer = |question: &str| format!("fitnessProfile.{question}");
    let mut change = Change::default()
        .when(edit.erases_medical_conditions, |it| it.remove(&answer(MEDICAL_CONDITIONS)))
        .when(edit.completes_questionnaire, |it| it.set(&answer("questionnaireCompleted"), TRUE))
        .when(edit.phone == Some(None), |it| it.remove("phone"));
    let fields = [
        ("firstName", edit.first_name.as_ref().map(|name| name.as_str())),
        ("lastName", edit.last_name.as_ref().map(|name| name.as_str())),
        ("phone", edit.phone.as_ref().and_then(|phone| Some(phone.as_ref()?.as_str()))),
    ];
    for (name, value) in fields.into_iter().filter_map(|(name, value)| Some((name, value?))) {
        change = change.set(name, text(value));
    }
    for (question, value) in edit.answers.iter().cloned() {
        let value = match value {
            Answer::Whole(value) => number(value),
            Answer::Decimal(value) => number(value),
            Answer::Text(value) => AttributeValue::S(value),
        };
        change = change.set(&answer(question), value);
    }
    change
}

/// The condition that an attribute is as it was read. Its value is added to `values`.
pub(super) fn unchanged_condition(
    name: &'static str,
    read: Option<AttributeValue>,
    values: &mut Vec<(&str, AttributeValue)>,
) -> String {
    let Some(value) = read else { return format!("attribute_not_exists(#{name})") };
    values.push((name, value));
    format!("#{name} = :{name}")
}

pub(super) fn unrevoked_values(user: &User) -> [(&'static str, AttributeValue); 2] {
    [("stamp", text(user.stamp.as_str())), ("true", TRUE)]
}

//! Conditional updates of an account.
//!
//! Each returns the updated account, or `None` if its condition failed: the account was deleted or
//! moved, or the token of the user who is editing it was revoked.

use aws_sdk_dynamodb::types::ReturnValue;
use serde_json::{Map, Value, json};

use super::expression::{Change, Expression, is};
use super::retry_watch::RetryWatch;
use super::table::Write;
use super::users::Users;
use crate::domain::outage::Outage;
use crate::domain::user::User;

pub(super) type Edited = Result<Option<User>, Outage>;

/// The condition that the caller's token has not been revoked since it was checked. It also keeps an
/// update from recreating part of a deleted account.
pub(super) fn unrevoked(user: &User) -> Expression {
    is("stamp", &user.stamp).and(is("isActive", true))
}

impl Users {
    /// A change by the account's own user.
    pub(super) async fn edit(&self, user: &User, change: Change) -> Edited {
        self.update(user, change.only_if(unrevoked(user))).await
    }

    /// If the condition fails and the item has our new stamp, the SDK retried a write that had
    /// succeeded.
    pub(super) async fn update(&self, user: &User, change: Change) -> Edited {
        let is_ours = |found: &User| change.value_of("stamp") == Some(&json!(found.stamp));
        match self.write(user, &change, is_ours).await? {
            Write::Done(user) => Ok(Some(user)),
            Write::Refused(_) => Ok(None),
        }
    }

    /// Every update of an account goes through here. `is_ours` says whether an account that fails the
    /// condition shows our change. If it does not, but an attempt went unanswered, the change may
    /// have been made and then overtaken. That is an outage, and never a refusal.
    pub(super) async fn write(
        &self,
        user: &User,
        change: &Change,
        is_ours: impl Fn(&User) -> bool,
    ) -> Result<Write<User>, Outage> {
        self.store_upgraded(user).await?;
        let mut update = change.update().with("one", 1);
        update.text += " ADD #revision :one";
        let (key, watch) = (user.email.as_str(), RetryWatch::default());
        let written =
            self.table.update(key, update, change.condition.clone(), ReturnValue::AllNew, &watch);
        let item = match written.await? {
            Write::Done(item) => return self.table.decode(item).map(Write::Done),
            Write::Refused(item) => item,
        };
        match item.clone().and_then(|item| self.table.decode(item).ok()).filter(is_ours) {
            Some(user) => Ok(Write::Done(user)),
            None if watch.may_have_landed() => {
                let cause = "a reply was lost, and the account has changed since";
                Err(Outage::new(self.table.setting, cause, "try again").after_a_write())
            }
            None => Ok(Write::Refused(item)),
        }
    }

    /// Stores an account of an earlier format in today's, whose attributes an update names. It writes
    /// only those that differ.
    pub(super) async fn store_upgraded(&self, user: &User) -> Result<(), Outage> {
        if user.revision > 0 {
            return Ok(());
        }
        let key = user.email.as_str();
        let Some(item) = self.table.get(key).await? else { return Ok(()) };
        let old: Value =
            serde_dynamo::from_item(item.clone()).map_err(|_| self.table.malformed())?;
        let new = self.table.json(item)?;
        if new == old {
            return Ok(());
        }

        let mut change = Change::default();
        for name in old.as_object().into_iter().chain(new.as_object()).flat_map(Map::keys) {
            change = change.set_if(old[name] != new[name], name, &new[name]);
        }
        // A refusal means that another request has done this, or that the account has gone.
        let unchanged = is("formatVersion", &old["formatVersion"]);
        let watch = RetryWatch::default();
        self.table
            .update(key, change.update(), unchanged, ReturnValue::None, &watch)
            .await
            .map(drop)
    }
}

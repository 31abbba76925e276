//! Writes that turn two-factor on and off, and spend its codes.

use super::edits::{Edited, UNREVOKED};
use super::endings::ending;
use super::expression::Change;
use super::users::Users;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::two_factor::TwoFactor;
use crate::domain::survival::Event;
use crate::domain::user::User;

/// The condition that nobody else has spent a code. Its second half lets the SDK's retry succeed.
pub(super) const TWO_FACTOR_UNCHANGED: &str = "(#twoStep = :read OR #twoStep = :new_twoStep)";

/// What a sign-in's two-factor code changes.
pub struct Spending {
    pub after: TwoFactor,
    /// The session that the same code opened before.
    pub ended_session: Option<String>,
}

impl Users {
    pub async fn enable_two_factor(
        &self,
        user: &User,
        two_factor: &TwoFactor,
        next: &Session,
    ) -> Edited {
        let change =
            ending(Event::TwoFactorOn, user)?.set("twoStep", self.0.attribute(two_factor)?);
        self.edit(user, self.with_session(change, user, next)?, UNREVOKED, &[]).await
    }

    /// Also `None` if two-factor has changed since `user` was read.
    pub async fn replace_two_factor(&self, user: &User, next: &TwoFactor) -> Edited {
        let change = Change::default().set("twoStep", self.0.attribute(next)?);
        let condition = format!("{UNREVOKED} AND {TWO_FACTOR_UNCHANGED}");
        self.edit(user, change, &condition, &[("read", self.0.attribute(&user.two_factor)?)]).await
    }

    /// The same.
    pub async fn disable_two_factor(&self, user: &User) -> Edited {
        let change = ending(Event::TwoFactorOff, user)?;
        let condition =
            format!("{UNREVOKED} AND (#twoStep = :read OR attribute_not_exists(#twoStep))");
        self.edit(user, change, &condition, &[("read", self.0.attribute(&user.two_factor)?)]).await
    }
}

//! Writes that turn two-factor on and off, and spend its codes.

use super::edits::{Edited, UNREVOKED};
use super::expression::{Change, number, text};
use super::table::TWO_FACTOR_VERSION;
use super::users::Users;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::two_factor::TwoFactor;
use crate::domain::stamp::Stamp;
use crate::domain::survival::Event;
use crate::domain::user::User;

impl Users {
    pub async fn enable_two_factor(
        &self,
        user: &User,
        two_factor: &TwoFactor,
        next: &Session,
    ) -> Edited {
        let change = self
            .ending(Event::TwoFactorOn, user, Some(next))?
            .set("twoStep", self.0.attribute(two_factor)?)
            .set("formatVersion", number(TWO_FACTOR_VERSION));
        self.edit(user, change, UNREVOKED, &[]).await
    }

    /// Stores `next`, or with `None` turns two-factor off, unless it has changed since `user` was read.
    pub async fn replace_two_factor(&self, user: &User, next: Option<&TwoFactor>) -> Edited {
        // `done` lets the SDK's retry of this same write succeed.
        let (change, done) = match next {
            Some(next) => {
                let mut change = Change::default().set("twoStep", self.0.attribute(next)?);
                if next.recovery.is_empty() && user.recovery_codes_left() > 0 {
                    change = change.set("recoveryStamp", text(Stamp::generate()?.as_str()));
                }
                (change, "#twoStep = :new_twoStep")
            }
            None => {
                (self.ending(Event::TwoFactorOff, user, None)?, "attribute_not_exists(#twoStep)")
            }
        };
        let condition = format!("{UNREVOKED} AND (#twoStep = :read OR {done})");
        self.edit(user, change, &condition, &[("read", self.0.attribute(&user.two_factor)?)]).await
    }
}

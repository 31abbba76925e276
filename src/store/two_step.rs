//! Turning an account's second step on and off, and spending its codes.

use super::edits::{Edited, UNREVOKED};
use super::expression::{Change, number};
use super::table::{FORMAT_VERSION, TWO_STEP_VERSION};
use super::users::Users;
use crate::domain::sessions::devices::Device;
use crate::domain::sessions::two_step::TwoStep;
use crate::domain::stamp::Stamp;
use crate::domain::user::User;

impl Users {
    pub async fn enable_two_step(&self, user: &User, step: &TwoStep, next: &Device) -> Edited {
        let change = self
            .ending_tokens(&Stamp::generate()?, Some(next))?
            .set("twoStep", self.0.attribute(step)?)
            .set("formatVersion", number(TWO_STEP_VERSION));
        self.edit(user, change, UNREVOKED, &[]).await
    }

    /// Stores what is `left`, or with `None` turns the step off, unless a code was spent since `user` was read.
    pub async fn spend_otp(&self, user: &User, left: Option<&TwoStep>) -> Edited {
        let (change, done) = match left {
            Some(left) => (
                Change::default().set("twoStep", self.0.attribute(left)?),
                "#twoStep = :new_twoStep",
            ),
            None => (turned_off(Change::default()), "attribute_not_exists(#twoStep)"),
        };
        let condition = format!("{UNREVOKED} AND (#twoStep = :read OR {done})");
        self.edit(user, change, &condition, &[("read", self.0.attribute(&user.two_step)?)]).await
    }

    /// For a lost phone, which may still hold a token.
    pub async fn reset_two_step(&self, user: &User) -> Edited {
        self.administer(user, turned_off(self.ending_tokens(&Stamp::generate()?, None)?)).await
    }
}

fn turned_off(change: Change) -> Change {
    change.remove("twoStep").set("formatVersion", number(FORMAT_VERSION))
}

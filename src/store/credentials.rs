//! Writes that change how an account signs in: its password, its Google link, and whether its
//! address is verified.

use super::edits::{Edited, UNREVOKED, unchanged_condition};
use super::expression::{Change, TRUE, text};
use super::users::Users;
use crate::domain::fields::password::PasswordHash;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::survival::Event;
use crate::domain::user::{Provider, User};

/// What linking a Google identity does to the account's password.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    KeepsPassword,
    /// Removes the old backend's placeholder password.
    DropsPlaceholder,
    /// The account was never verified, so a squatter may have set its password.
    TakesOver,
}

impl Users {
    pub async fn verify_email(&self, user: &User, networks: &[NetworkDigest]) -> Edited {
        let change = Change::default().set("isEmailVerified", TRUE);
        self.edit(user, change.set("networks", self.0.attribute(&networks)?), UNREVOKED, &[]).await
    }

    pub async fn change_password(
        &self,
        user: &User,
        hash: &PasswordHash,
        next: &Session,
    ) -> Edited {
        let change = self.ending(Event::NewPassword, user, Some(next))?;
        self.edit(user, change.set("passwordHash", text(hash.as_str())), UNREVOKED, &[]).await
    }

    /// The condition is on the stamps that the code is tied to, and the write replaces one of them,
    /// so the code works once. It ignores the tokens' stamp, which a squatter could keep changing.
    pub async fn reset_password(
        &self,
        user: &User,
        hash: &PasswordHash,
        networks: &[NetworkDigest],
        provider: Provider,
    ) -> Edited {
        let change = self
            .ending(Event::Reset, user, None)?
            .set("passwordHash", text(hash.as_str()))
            .set("isEmailVerified", TRUE)
            .set("provider", text(provider.as_str()))
            .set("networks", self.0.attribute(&networks)?);
        let mut values = vec![("id", text(user.id.as_str())), ("true", TRUE)];
        let [reset, address] =
            [("resetStamp", &user.reset_stamp), ("addressStamp", &user.address_stamp)].map(
                |(name, read)| {
                    unchanged_condition(
                        name,
                        read.as_ref().map(|it| text(it.as_str())),
                        &mut values,
                    )
                },
            );
        let condition = format!("#id = :id AND #isActive = :true AND {reset} AND {address}");
        self.update(user, change, &condition, &values).await
    }

    pub async fn link_google(&self, user: &User, google_id: &str, link: Link) -> Edited {
        let change = match link {
            Link::KeepsPassword => Change::default(),
            Link::DropsPlaceholder => Change::default().remove("importedHash"),
            Link::TakesOver => self.ending(Event::GoogleTakeover, user, None)?,
        };
        let change = change.set("googleId", text(google_id)).set("isEmailVerified", TRUE);
        let free = "(attribute_not_exists(#googleId) OR #googleId = :new_googleId)";
        self.edit(user, change, &format!("{UNREVOKED} AND {free}"), &[]).await
    }
}

//! Writes that change how an account signs in: its password, its Google link, and the proof of its
//! mailbox.

use aws_sdk_dynamodb::types::AttributeValue;

use super::edits::{Edited, UNREVOKED};
use super::endings::ending;
use super::expression::{Change, FALSE, TRUE, text};
use super::users::Users;
use crate::domain::fields::password::PasswordHash;
use crate::domain::outage::Outage;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::survival::Event;
use crate::domain::user::{Provider, User};

/// A Google identity that a sign-in links to the account.
pub struct Link {
    pub google_id: String,
    pub proves_mailbox: bool,
    /// Whoever held the account until this first proof loses it.
    pub takes_over: bool,
    /// The account still has the old backend's placeholder password.
    pub drops_placeholder: bool,
}

/// What a user brings who enters a mailed code while signed in.
pub struct CodeEntry<'a> {
    pub network: &'a [NetworkDigest],
    /// It replaces the caller's, if the account's sessions end.
    pub session: &'a Session,
    /// It replaces a password that someone else chose.
    pub password: Option<&'a PasswordHash>,
}

impl Users {
    pub async fn verify_email(&self, user: &User, entry: &CodeEntry<'_>) -> Edited {
        self.edit(user, self.proof_by_code(Event::Verification, user, entry)?, UNREVOKED, &[]).await
    }

    pub async fn change_password(
        &self,
        user: &User,
        hash: &PasswordHash,
        next: &Session,
    ) -> Edited {
        let change = ending(Event::NewPassword, user)?.set("passwordHash", text(hash.as_str()));
        self.edit(user, self.with_session(change, user, next)?, UNREVOKED, &[]).await
    }

    /// The condition is on the stamp that the code is tied to, and the write replaces it, so the
    /// code works once. It ignores the sessions' stamp, which a squatter could keep changing.
    pub async fn reset_password(
        &self,
        user: &User,
        hash: &PasswordHash,
        network: &[NetworkDigest],
        provider: Provider,
    ) -> Edited {
        let change = proving_mailbox(ending(Event::Reset, user)?)
            .set("passwordHash", text(hash.as_str()))
            .set("provider", text(provider.as_str()));
        let condition = format!("#resetStamp = :resetStamp AND #isActive = :true AND {SAME_PROOF}");
        let values =
            [("resetStamp", text(user.reset_stamp.as_str())), ("true", TRUE), proof_of(user)];
        self.update(user, self.with_network(change, user, network)?, &condition, &values).await
    }

    pub(super) fn proof_by_code(
        &self,
        event: Event,
        user: &User,
        CodeEntry { network, session, password }: &CodeEntry<'_>,
    ) -> Result<Change, Outage> {
        let mut change = self.with_network(proving_mailbox(ending(event, user)?), user, network)?;
        if change.touches("sessions") {
            change = self.with_session(change, user, session)?;
        }
        if let Some(hash) = password {
            change = change.set("passwordHash", text(hash.as_str()));
        }
        Ok(change)
    }
}

impl Link {
    pub(super) fn change(&self, user: &User) -> Result<Change, Outage> {
        let change =
            if self.takes_over { ending(Event::GoogleTakeover, user)? } else { Change::default() };
        let change = change.when(self.proves_mailbox, proving_mailbox);
        let change = change.set("googleId", text(&self.google_id)).set("awaitsGoogle", FALSE);
        Ok(change.when(self.drops_placeholder, |it| {
            it.remove("importedHash").set("provider", text(Provider::Google.as_str()))
        }))
    }
}

/// The condition that nobody has proved the mailbox since the account was read. What a first proof
/// ends and erases must not be lost to a second.
pub(super) const SAME_PROOF: &str = "#mailboxProved = :mailboxProved";

pub(super) fn proof_of(user: &User) -> (&'static str, AttributeValue) {
    ("mailboxProved", AttributeValue::Bool(user.mailbox_proved))
}

fn proving_mailbox(change: Change) -> Change {
    change
        .set("isEmailVerified", TRUE)
        .set("mailboxProved", TRUE)
        .set("mayBeSquatted", FALSE)
        .set("passwordByAnother", FALSE)
}

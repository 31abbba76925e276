//! Writes that use or change how an account signs in: its password, its Google link, two-factor, and
//! the proof of its mailbox.

use super::edits::Edited;
use super::expression::{Change, is};
use super::revocation::revoking;
use super::users::Users;
use crate::domain::fields::password::PasswordHash;
use crate::domain::outage::Outage;
use crate::domain::revocation::Event;
use crate::domain::sessions::list::Session;
use crate::domain::sign_in::credential::Credential;
use crate::domain::sign_in::network::NetworkDigest;
use crate::domain::two_factor::TwoFactor;
use crate::domain::user::{Provider, User};

/// All that one sign-in writes. Entering a mailed code while signed in writes the same things.
pub struct SignIn {
    pub session: Session,
    /// The caller's network, as a digest under each secret. Empty if it must not become a known network.
    pub network: Vec<NetworkDigest>,
    /// A new hash of the same password, or the user's own in place of one that someone else chose.
    pub credential: Option<Credential>,
    pub link: Option<Link>,
}

/// A Google identity that a sign-in links to the account.
pub struct Link {
    pub google_id: String,
    /// The account then shows as verified, and is no longer taken for a possible squatter's.
    pub confirms_address: bool,
    /// Google also runs the mailbox, so two-factor will need no mailed code.
    pub proves_mailbox: bool,
    /// Whoever held the account until now loses its password and tokens.
    pub takes_over: bool,
    /// The account still has the old backend's placeholder password.
    pub drops_placeholder: bool,
}

impl Users {
    /// One write, so a sign-in that fails has spent no code and linked nothing. `spent` is two-factor
    /// after its code, with the session that the same code opened before, if any.
    pub async fn record_sign_in(
        &self,
        user: &User,
        SignIn { session, network, credential, link }: &SignIn,
        spent: Option<(&TwoFactor, Option<String>)>,
    ) -> Edited {
        let mut change = match link {
            Some(link) => linking(link, user)?,
            None => Change::default(),
        };
        if let Some((after, replaced)) = spent {
            change = change.compare_and_set("twoStep", &user.two_factor, after);
            change = change.without_sessions(replaced.as_deref());
        }
        let change = with_credential(change, credential).set("lastLogin", &session.created_at);
        let change = change.with_network(user, network).with_session(user, session);

        let signed_in = self.edit(user, change).await?;
        if let Some(user) = &signed_in {
            self.trim_sessions(user, session).await;
        }
        Ok(signed_in)
    }

    pub async fn verify_email(&self, user: &User, sign_in: &SignIn) -> Edited {
        self.edit(user, proof_by_code(Event::Verification, user, sign_in)?).await
    }

    pub async fn change_password(&self, user: &User, new: &PasswordHash, next: &Session) -> Edited {
        let change = revoking(Event::NewPassword, user)?.set("passwordHash", new);
        self.edit(user, change.with_session(user, next)).await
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
        let change = proving_mailbox(revoking(Event::Reset, user)?).with_network(user, network);
        let change = change.set("passwordHash", hash).set("provider", provider);
        let is_unspent = is("resetStamp", &user.reset_stamp).and(is("isActive", true));
        self.update(user, change.only_if(is_unspent)).await
    }

    pub async fn enable_two_factor(&self, user: &User, new: &TwoFactor, next: &Session) -> Edited {
        let change = revoking(Event::TwoFactorOn, user)?.set("twoStep", new);
        self.edit(user, change.with_session(user, next)).await
    }

    /// `None` turns it off. The write is also refused if anyone has spent a code since `user` was read.
    pub async fn replace_two_factor(&self, user: &User, new: Option<&TwoFactor>) -> Edited {
        let mut change = Change::default().compare_and_set("twoStep", &user.two_factor, new);
        if new.is_none() {
            change = change.and(revoking(Event::TwoFactorOff, user)?);
        }
        self.edit(user, change).await
    }
}

/// The new session replaces the caller's only if `event` revokes that.
pub(super) fn proof_by_code(event: Event, user: &User, sign_in: &SignIn) -> Result<Change, Outage> {
    let mut change = proving_mailbox(revoking(event, user)?).with_network(user, &sign_in.network);
    if change.revokes_sessions() {
        change = change.with_session(user, &sign_in.session);
    }
    Ok(with_credential(change, &sign_in.credential))
}

fn linking(link: &Link, user: &User) -> Result<Change, Outage> {
    let mut change =
        if link.takes_over { revoking(Event::GoogleTakeover, user)? } else { Change::default() };
    if link.confirms_address {
        change = confirming_address(change).set("mailboxProved", link.proves_mailbox);
    }
    if link.drops_placeholder {
        change = change.remove("importedHash").set("provider", Provider::Google);
    }
    let change = change.compare_and_set("googleId", &user.google_id, &link.google_id);
    // If a mailed code has proved the mailbox meanwhile, the password is the user's and must stay.
    Ok(change.set("awaitsGoogle", false).only_if(is("mailboxProved", user.mailbox_proved)))
}

fn with_credential(change: Change, credential: &Option<Credential>) -> Change {
    match credential {
        None => change,
        Some(Credential::Imported(hash)) => change.set("importedHash", hash),
        Some(Credential::Ours(hash)) => change.set("passwordHash", hash).remove("importedHash"),
    }
}

fn proving_mailbox(change: Change) -> Change {
    confirming_address(change).set("mailboxProved", true)
}

fn confirming_address(change: Change) -> Change {
    change.set("isEmailVerified", true).set("mayBeSquatted", false).set("passwordByAnother", false)
}

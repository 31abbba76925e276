//! Writes that record a sign-in, or end tokens.

use super::edits::{Edited, UNREVOKED, unchanged_condition};
use super::expression::{Change, number, text};
use super::users::Users;
use crate::domain::clock::Seconds;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::list::{Session, SessionList};
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::survival::Event;
use crate::domain::user::User;

/// An expression may have 4 KB. Concurrent sign-ins can leave a longer list than one write can
/// trim, and the following ones then finish it.
const REMOVED_AT_ONCE: usize = 50;

pub struct SignIn {
    pub session: Session,
    /// The other sessions that stay on the list.
    pub others: SessionList,
    pub networks: Vec<NetworkDigest>,
    /// A new hash of the same password.
    pub renewed: Option<Credential>,
}

impl Users {
    pub async fn record_sign_in(&self, user: &User, sign_in: SignIn) -> Edited {
        let SignIn { session, others, networks, renewed } = sign_in;
        let change = match renewed {
            None => Change::default(),
            Some(Credential::Imported(hash)) => {
                Change::default().set("importedHash", text(hash.0.as_str()))
            }
            Some(Credential::Ours(hash)) => {
                Change::default().set("passwordHash", text(hash.as_str())).remove("importedHash")
            }
        };
        let change = change
            .set("lastLogin", text(&session.created_at))
            .set("networks", self.0.attribute(&networks)?);

        let stored = user.sessions.as_ref().filter(|sessions| sessions.stamp == user.stamp);
        if stored.is_none() {
            let mut list = others.clone();
            list.listed.insert(session.token.jti.clone(), session.clone());
            let change = change.clone().set("devices", self.0.attribute(&list)?);
            let is_first = "(attribute_not_exists(#devices) OR #devices.#stamp <> :stamp)";
            // If this fails, a concurrent login has created the list, and we add to it below.
            if let Some(user) =
                self.edit(user, change, &format!("{UNREVOKED} AND {is_first}"), &[]).await?
            {
                return Ok(Some(user));
            }
        }
        let entry = |jti: &str| format!("devices.listed.{jti}");
        let is_later = stored.is_some_and(|stored| others.unlisted_until > stored.unlisted_until);
        let change = change
            .set(&entry(&session.token.jti), self.0.attribute(&session)?)
            .when(is_later, |it| it.set("devices.unlistedUntil", number(others.unlisted_until)));
        let is_gone = |jti: &&String| {
            !others.listed.contains_key(*jti) && jti.bytes().all(|it| it.is_ascii_hexdigit())
        };
        let gone = stored.iter().flat_map(|stored| stored.listed.keys()).filter(is_gone);
        let gone = gone.take(REMOVED_AT_ONCE);
        self.edit(user, gone.fold(change, |change, jti| change.remove(&entry(jti))), UNREVOKED, &[])
            .await
    }

    pub async fn end_all_tokens(&self, user: &User) -> Edited {
        self.edit(user, self.ending(Event::LogoutEverywhere, user, None)?, UNREVOKED, &[]).await
    }

    /// Ends one token. `None` means that all of the account's tokens ended first, this one
    /// included.
    pub async fn end_token(&self, mut user: User, token: &TokenId, now: Seconds) -> Edited {
        // Retry if another logout wrote first. The request's deadline bounds the rounds.
        while !user.has_ended(token) {
            let logouts = user.logouts.clone().unwrap_or_default().with(token.clone(), now);
            let change = Change::default().set("logouts", self.0.attribute(&logouts)?);
            let (read, mut values) = (user.logouts.as_ref().map(|it| self.0.attribute(it)), vec![]);
            let unchanged = unchanged_condition("logouts", read.transpose()?, &mut values);
            let condition = format!("{UNREVOKED} AND {unchanged}");
            if let Some(user) = self.edit(&user, change, &condition, &values).await? {
                return Ok(Some(user));
            }
            match self.get(&user.email).await? {
                Some(now) if now.stamp == user.stamp && now.is_active => user = now,
                _ => return Ok(None),
            }
        }
        Ok(Some(user))
    }
}

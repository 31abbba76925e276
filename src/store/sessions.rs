//! What signing in and out leaves on an account.

use super::edits::{Edited, UNREVOKED, UNREVOKED_OR_OURS, ending_tokens, still};
use super::expression::{Change, text};
use super::users::Users;
use crate::domain::clock::Seconds;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::user::{Stamp, User};

pub struct Visit {
    pub at: String,
    pub networks: Vec<NetworkDigest>,
    /// A new hash of the same password.
    pub renewed: Option<Credential>,
}

impl Users {
    pub async fn record_visit(&self, user: &User, visit: Visit) -> Edited {
        let change = match visit.renewed {
            None => Change::default(),
            Some(Credential::Imported(hash)) => {
                Change::default().set("importedHash", text(hash.0.as_str()))
            }
            Some(Credential::Ours(hash)) => {
                Change::default().set("passwordHash", text(hash.as_str())).remove("importedHash")
            }
        };
        let change = change.set("lastLogin", text(&visit.at));
        self.edit(user, change.set("networks", self.0.attribute(&visit.networks)?), UNREVOKED, &[])
            .await
    }

    pub async fn end_all_tokens(&self, user: &User) -> Edited {
        self.edit(user, ending_tokens(&Stamp::generate()?), UNREVOKED_OR_OURS, &[]).await
    }

    /// On return the token has ended, by this write or by another. `None` means that the account moved on first.
    pub async fn end_token(&self, mut user: User, token: &TokenId, now: Seconds) -> Edited {
        // Each lost round is another logout's win, and the request's deadline bounds them.
        while !user.logouts.as_ref().is_some_and(|logouts| logouts.ended(token)) {
            let logouts = user.logouts.clone().unwrap_or_default().with(token.clone(), now);
            let change = Change::default().set("logouts", self.0.attribute(&logouts)?);
            let (read, mut values) = (user.logouts.as_ref().map(|it| self.0.attribute(it)), vec![]);
            let unchanged = still("logouts", read.transpose()?, &mut values);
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

//! Writes that open and close sessions.

use super::edits::Edited;
use super::expression::{Change, exists};
use super::revocation::revoking;
use super::users::Users;
use crate::domain::revocation::Event;
use crate::domain::sessions::list::{Session, Sessions};
use crate::domain::sign_in::network::NetworkDigest;
use crate::domain::user::User;
use crate::services::deadline::best_effort;

const NETWORKS_REMEMBERED: usize = 5;
/// An expression may have 4 KB.
const REMOVED_AT_ONCE: usize = 60;

impl Users {
    pub async fn end_all_sessions(&self, user: &User) -> Edited {
        self.edit(user, revoking(Event::LogoutEverywhere, user)?).await
    }

    /// `None` means that all of the account's sessions were revoked first, this one included.
    pub async fn end_session(&self, user: &User, session: &Session) -> Edited {
        self.edit(user, Change::default().without_sessions([&*session.jti])).await
    }

    /// A renewal counts as the account's last sign-in. `None` also if this session alone was revoked.
    pub async fn renew_session(&self, user: &User, session: &Session) -> Edited {
        let path = path_of(&session.jti);
        let change = Change::default().set(&path, session).set("lastLogin", session.active_at());
        self.edit(user, change.only_if(exists(&path))).await
    }

    /// Concurrent sign-ins each make room for themselves alone, so together they can overfill the list.
    pub(super) async fn trim_sessions(&self, user: &User, newest: &Session) {
        let displaced = user.sessions.displaced_by(newest);
        if !displaced.is_empty() {
            best_effort(self.edit(user, Change::default().without_sessions(displaced))).await;
        }
    }
}

impl Change {
    pub(super) fn revokes_sessions(&self) -> bool {
        self.value_of("sessions").is_some()
    }

    /// Adds a session to the list that this change leaves.
    pub(super) fn with_session(self, user: &User, session: &Session) -> Self {
        if self.revokes_sessions() {
            return self.set("sessions", Sessions::only(session));
        }
        let displaced = user.sessions.displaced_by(session);
        self.without_sessions(displaced).set(&path_of(&session.jti), session)
    }

    pub(super) fn without_sessions<'a>(self, ids: impl IntoIterator<Item = &'a str>) -> Self {
        if self.revokes_sessions() {
            return self;
        }
        ids.into_iter().take(REMOVED_AT_ONCE).fold(self, |change, jti| change.remove(&path_of(jti)))
    }

    /// Puts the caller's network first among the known ones that this change leaves.
    pub(super) fn with_network(self, user: &User, network: &[NetworkDigest]) -> Self {
        let Some(current) = network.first() else { return self };
        let kept = if self.value_of("networks").is_some() { &[] } else { &user.networks[..] };
        let others = kept.iter().filter(|known| !network.contains(known));
        let networks = [current].into_iter().chain(others).take(NETWORKS_REMEMBERED);
        self.set("networks", Vec::from_iter(networks))
    }
}

fn path_of(jti: &str) -> String {
    format!("sessions.{jti}")
}

//! Writes that open and end sessions.

use super::credentials::{Link, SAME_PROOF, proof_of};
use super::edits::{Edited, UNREVOKED, unchanged_condition};
use super::endings::ending;
use super::expression::{Change, aliased, text};
use super::two_factor::{Spending, TWO_FACTOR_UNCHANGED};
use super::users::Users;
use crate::domain::outage::Outage;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::list::{Session, Sessions};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::survival::Event;
use crate::domain::user::User;
use crate::services::deadline::best_effort;

const NETWORKS_REMEMBERED: usize = 5;
/// An expression may have 4 KB.
const REMOVED_AT_ONCE: usize = 60;

/// All that one sign-in writes.
pub struct SignIn {
    pub session: Session,
    /// The caller's, under each secret. Empty if it must not become one of the owner's.
    pub network: Vec<NetworkDigest>,
    /// A new hash of the same password.
    pub renewed: Option<Credential>,
    pub link: Option<Link>,
}

impl Users {
    /// One write, so a sign-in that fails has spent no code and linked nothing.
    pub async fn record_sign_in(
        &self,
        user: &User,
        SignIn { session, network, renewed, link }: &SignIn,
        spending: Option<&Spending>,
    ) -> Edited {
        let (mut change, mut condition, mut values) =
            (Change::default(), UNREVOKED.to_owned(), vec![]);
        if let Some(link) = link {
            change = link.change(user)?;
            let read = user.google_id.as_deref().map(text);
            let unchanged = unchanged_condition("googleId", read, &mut values);
            condition +=
                &format!(" AND {SAME_PROOF} AND ({unchanged} OR #googleId = :new_googleId)");
            values.push(proof_of(user));
        }
        change = match renewed {
            None => change,
            Some(Credential::Imported(hash)) => change.set("importedHash", text(hash.0.as_str())),
            Some(Credential::Ours(hash)) => {
                change.set("passwordHash", text(hash.as_str())).remove("importedHash")
            }
        };
        if let Some(Spending { after, ended_session }) = spending {
            change = change.set("twoStep", self.0.attribute(after)?);
            change = without_sessions(change, ended_session.as_deref());
            condition += &format!(" AND {TWO_FACTOR_UNCHANGED}");
            values.push(("read", self.0.attribute(&user.two_factor)?));
        }
        let change =
            self.with_network(change.set("lastLogin", text(&session.created_at)), user, network)?;
        let change = self.with_session(change, user, session)?;

        let signed_in = self.edit(user, change, &condition, &values).await?;
        if let Some(user) = &signed_in {
            best_effort(self.trim_sessions(user, session)).await;
        }
        Ok(signed_in)
    }

    pub async fn end_all_sessions(&self, user: &User) -> Edited {
        self.edit(user, ending(Event::LogoutEverywhere, user)?, UNREVOKED, &[]).await
    }

    /// `None` means that all of the account's sessions ended first, this one included.
    pub async fn end_session(&self, user: &User, session: &Session) -> Edited {
        self.edit(user, without_sessions(Change::default(), [&*session.jti]), UNREVOKED, &[]).await
    }

    /// `None` also if this session alone has ended.
    pub async fn renew_session(&self, user: &User, session: &Session) -> Edited {
        let path = path_of(&session.jti);
        let change = Change::default().set(&path, self.0.attribute(session)?);
        self.edit(
            user,
            change,
            &format!("{UNREVOKED} AND attribute_exists({})", aliased(&path)),
            &[],
        )
        .await
    }

    /// Adds a session to the list that `change` leaves.
    pub(super) fn with_session(
        &self,
        change: Change,
        user: &User,
        session: &Session,
    ) -> Result<Change, Outage> {
        if change.touches("sessions") {
            return Ok(change.set("sessions", self.0.attribute(&Sessions::only(session))?));
        }
        let change = without_sessions(change, user.sessions.displaced_by(session));
        Ok(change.set(&path_of(&session.jti), self.0.attribute(session)?))
    }

    /// Puts the caller's network first among the known ones that `change` leaves.
    pub(super) fn with_network(
        &self,
        change: Change,
        user: &User,
        network: &[NetworkDigest],
    ) -> Result<Change, Outage> {
        if network.is_empty() {
            return Ok(change);
        }
        let kept = if change.touches("networks") { &[] } else { &user.networks[..] };
        let others = kept.iter().filter(|known| !network.contains(known));
        let networks: Vec<_> =
            network.first().into_iter().chain(others).take(NETWORKS_REMEMBERED).collect();
        Ok(change.set("networks", self.0.attribute(&networks)?))
    }

    /// Concurrent sign-ins each make room for themselves alone, so together they can overfill the list.
    async fn trim_sessions(&self, user: &User, newest: &Session) -> Result<(), Outage> {
        let displaced = user.sessions.displaced_by(newest);
        if !displaced.is_empty() {
            self.edit(user, without_sessions(Change::default(), displaced), UNREVOKED, &[]).await?;
        }
        Ok(())
    }
}

fn without_sessions<'a>(change: Change, ids: impl IntoIterator<Item = &'a str>) -> Change {
    if change.touches("sessions") {
        return change;
    }
    ids.into_iter().take(REMOVED_AT_ONCE).fold(change, |change, jti| change.remove(&path_of(jti)))
}

fn path_of(jti: &str) -> String {
    format!("sessions.{jti}")
}

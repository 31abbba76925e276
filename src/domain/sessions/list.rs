//! An account's sessions. A token is valid only while its session is on this list.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::domain::clock::Seconds;

const MAX_SESSIONS: usize = 50;

/// One sign-in, and the device that made it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Session {
    /// Its id, which its token carries.
    pub jti: String,
    pub iat: Seconds,
    pub exp: Seconds,
    pub label: String,
    pub created_at: String,
    /// When its token was last renewed, if ever.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub renewed_at: Option<String>,
    /// Which JWT secret signed its token, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret_id: Option<String>,
}

/// Keyed by `jti`, so that concurrent sign-ins and logouts each write their own entry.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Sessions {
    by_id: BTreeMap<String, Session>,
}

impl Session {
    /// The time of its last renewal, or else of its sign-in.
    pub fn active_at(&self) -> &str {
        self.renewed_at.as_ref().unwrap_or(&self.created_at)
    }
    pub fn may_be_signed_by(&self, secret_id: &str) -> bool {
        self.secret_id.as_ref().is_none_or(|ours| ours == secret_id)
    }
}

impl Sessions {
    pub fn only(session: &Session) -> Self {
        Self { by_id: [(session.jti.clone(), session.clone())].into() }
    }

    pub fn get(&self, jti: &str, now: Seconds) -> Option<&Session> {
        self.by_id.get(jti).filter(|session| now < session.exp)
    }

    /// Those that have not expired, newest first.
    pub fn live(&self, now: Seconds) -> Vec<&Session> {
        let mut live: Vec<_> = self.by_id.values().filter(|session| now < session.exp).collect();
        live.sort_by_key(|session| Reverse(&session.created_at));
        live
    }

    /// The ids of the sessions that must leave the list to make room for `newest`: the expired ones,
    /// and then those that have gone longest without a renewal.
    pub fn displaced_by(&self, newest: &Session) -> Vec<&str> {
        let mut others = self.live(newest.iat);
        others.retain(|session| session.jti != newest.jti);
        others.sort_by_key(|session| Reverse(session.active_at()));
        let surplus = others.into_iter().skip(MAX_SESSIONS - 1);
        let expired = self.by_id.values().filter(|session| newest.iat >= session.exp);
        surplus.chain(expired).map(|session| session.jti.as_str()).collect()
    }
}

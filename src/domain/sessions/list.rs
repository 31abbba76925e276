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
    /// Which JWT secret signed its token, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret_id: Option<String>,
}

/// Keyed by `jti`, so that concurrent sign-ins and logouts each write their own entry.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sessions(BTreeMap<String, Session>);

impl Session {
    pub fn may_be_signed_by(&self, secret_id: &str) -> bool {
        self.secret_id.as_ref().is_none_or(|ours| ours == secret_id)
    }
}

impl Sessions {
    pub fn only(session: &Session) -> Self {
        Self([(session.jti.clone(), session.clone())].into())
    }

    pub fn get(&self, jti: &str, now: Seconds) -> Option<&Session> {
        self.0.get(jti).filter(|session| now < session.exp)
    }

    /// Those that have not expired, newest first.
    pub fn live(&self, now: Seconds) -> Vec<&Session> {
        let mut live: Vec<_> = self.0.values().filter(|session| now < session.exp).collect();
        live.sort_by_key(|session| Reverse(&session.created_at));
        live
    }

    /// The ids of those that must leave the list for `newest`: the expired, and the oldest.
    pub fn displaced_by(&self, newest: &Session) -> Vec<&str> {
        let others = self.live(newest.iat).into_iter().filter(|it| it.jti != newest.jti);
        let expired = self.0.values().filter(|it| newest.iat >= it.exp);
        others.skip(MAX_SESSIONS - 1).chain(expired).map(|it| it.jti.as_str()).collect()
    }
}

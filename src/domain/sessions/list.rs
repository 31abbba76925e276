//! The list of an account's sessions. It is only for display: a token works whether or not it is
//! listed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use crate::domain::clock::Seconds;
use crate::domain::stamp::Stamp;

pub const LISTED: usize = 20;

/// One token, and the device that it was issued to.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Session {
    #[serde(flatten)]
    pub token: TokenId,
    pub label: String,
    pub created_at: String,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SessionList {
    /// The account's stamp when the list was begun. Under any other, all its tokens have ended.
    pub stamp: Stamp,
    /// A token that is not listed may be live until then.
    pub unlisted_until: Seconds,
    /// Keyed by `jti`, so that concurrent logins each write their own entry.
    pub listed: BTreeMap<String, Session>,
}

impl SessionList {
    /// The list after the account's stamp is replaced: only `first` is live.
    pub fn new(stamp: &Stamp, first: Option<&Session>) -> Self {
        let listed = first.map(|session| (session.token.jti.clone(), session.clone()));
        Self { stamp: stamp.clone(), unlisted_until: 0, listed: listed.into_iter().collect() }
    }

    pub fn keep_newest(&mut self, room: usize) {
        let oldest: Vec<_> =
            self.newest_first().into_iter().skip(room).map(|it| it.token.clone()).collect();
        for token in oldest {
            self.listed.remove(&token.jti);
            self.unlisted_until = self.unlisted_until.max(token.exp);
        }
    }

    pub fn newest_first(&self) -> Vec<&Session> {
        let mut sessions: Vec<_> = self.listed.values().collect();
        sessions.sort_by_key(|session| Reverse(&session.created_at));
        sessions
    }
}

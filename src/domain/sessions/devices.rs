//! The list of an account's tokens. It only informs: a token works whether or not it is listed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use crate::domain::clock::Seconds;
use crate::domain::user::{Stamp, User};

pub const LISTED: usize = 20;

/// One token, and where it was issued.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Device {
    #[serde(flatten)]
    pub token: TokenId,
    pub label: String,
    pub created_at: String,
}

/// It notes the account's stamp and last login, and so notices what an earlier release did meanwhile.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Devices {
    pub stamp: Stamp,
    pub last_login: Option<String>,
    /// A token that is not listed may be live until then.
    pub unlisted_until: Seconds,
    /// By `jti`, so that logins at the same moment write apart.
    pub listed: BTreeMap<String, Device>,
}

impl Devices {
    /// For a new `stamp`, under which there is no token but `first`.
    pub fn anew(user: &User, stamp: &Stamp, first: Option<&Device>) -> Self {
        let listed = first.map(|device| (device.token.jti.clone(), device.clone()));
        Self {
            stamp: stamp.clone(),
            last_login: user.last_login.clone(),
            unlisted_until: 0,
            listed: listed.into_iter().collect(),
        }
    }

    /// The live ones, at most `room` of them. A token issued now would last until `exp`.
    pub fn of(user: &User, room: usize, now: Seconds, exp: Seconds) -> Self {
        let stored = user.devices.clone().filter(|devices| devices.stamp == user.stamp);
        let is_whole = match &stored {
            Some(devices) => devices.last_login == user.last_login,
            None => user.has_never_signed_in_here(),
        };
        let mut devices = stored.unwrap_or_else(|| Self::anew(user, &user.stamp, None));
        if !is_whole {
            devices.unlisted_until = devices.unlisted_until.max(exp);
        }
        devices.listed.retain(|_, device| now < device.token.exp && !user.has_ended(&device.token));
        devices.keep_newest(room);
        devices
    }

    pub fn keep_newest(&mut self, room: usize) {
        let oldest: Vec<_> =
            self.newest_first().into_iter().skip(room).map(|it| it.token.clone()).collect();
        for token in oldest {
            self.listed.remove(&token.jti);
            self.unlisted_until = self.unlisted_until.max(token.exp);
        }
    }

    pub fn newest_first(&self) -> Vec<&Device> {
        let mut devices: Vec<_> = self.listed.values().collect();
        devices.sort_by_key(|device| Reverse(&device.created_at));
        devices
    }
}

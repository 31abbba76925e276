//! Authenticator secrets that wait for their first code.

use serde::{Deserialize, Serialize};

use super::logouts::TokenId;
use super::two_factor::AppSecret;
use crate::domain::clock::{HOUR, Seconds};

const LIFETIME: Seconds = HOUR;
const EARLIER_REMEMBERED: usize = 4;

/// Each token has its own secret. If they shared one, whoever has the password could learn the
/// secret that the owner is about to turn on.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Setups {
    /// Stored at the top level, so an item with a single setup and no `earlier` reads too.
    #[serde(flatten)]
    latest: Setup,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    earlier: Vec<Setup>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Setup {
    secret: AppSecret,
    until: Seconds,
    token: Option<TokenId>,
}

impl Setups {
    /// The token's secret, which is `fresh` unless it has one. Phones reload the page while their
    /// owner is in the authenticator app, so a repeat must give the key that was scanned.
    pub fn begin(&mut self, token: &TokenId, fresh: &AppSecret, now: Seconds) -> AppSecret {
        if let Some(own) = self.own(token, now) {
            return own.secret.clone();
        }
        self.earlier = self.live(now).take(EARLIER_REMEMBERED).cloned().collect();
        self.latest =
            Setup { secret: fresh.clone(), until: now + LIFETIME, token: Some(token.clone()) };
        fresh.clone()
    }

    /// The secret that this token can turn on: its own, or else the latest, if she has signed in again.
    pub fn pending(&self, token: &TokenId, now: Seconds) -> Option<&AppSecret> {
        self.own(token, now).or(self.live(now).next()).map(|setup| &setup.secret)
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.latest.until
    }

    fn own(&self, token: &TokenId, now: Seconds) -> Option<&Setup> {
        self.live(now).find(|setup| setup.token.as_ref() == Some(token))
    }

    fn live(&self, now: Seconds) -> impl Iterator<Item = &Setup> {
        [&self.latest].into_iter().chain(&self.earlier).filter(move |setup| now < setup.until)
    }
}

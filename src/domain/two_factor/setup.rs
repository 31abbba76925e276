//! Authenticator secrets that wait for their first code.

use serde::{Deserialize, Serialize};

use crate::domain::clock::{HOUR, Seconds};
use crate::domain::two_factor::AppSecret;

const LIFETIME: Seconds = HOUR;
const REMEMBERED: usize = 5;

/// Newest first. Each session has its own secret. If they shared one, whoever has the password
/// could learn the secret that the user is about to turn on.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Setups {
    newest_first: Vec<Setup>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Setup {
    secret: AppSecret,
    until: Seconds,
    session: String,
}

impl Setups {
    /// The session's secret, which is `fresh` unless it has one. Phones reload the page while their
    /// user is in the authenticator app, so a repeat must give the key that was scanned.
    pub fn begin(&mut self, jti: &str, fresh: &AppSecret, now: Seconds) -> AppSecret {
        if let Some(own) = self.own(jti, now) {
            return own.secret.clone();
        }
        let setup = Setup { secret: fresh.clone(), until: now + LIFETIME, session: jti.to_owned() };
        self.newest_first.insert(0, setup);
        self.newest_first.truncate(REMEMBERED);
        fresh.clone()
    }

    /// The secret that a session can turn on: its own, or else the latest, for a user who has signed
    /// in again.
    pub fn pending(&self, jti: &str, now: Seconds) -> Option<&AppSecret> {
        self.own(jti, now).or(self.live(now).next()).map(|setup| &setup.secret)
    }

    pub fn forgotten_at(&self) -> Seconds {
        self.newest_first.first().map_or(0, |latest| latest.until)
    }

    fn own(&self, jti: &str, now: Seconds) -> Option<&Setup> {
        self.live(now).find(|setup| setup.session == jti)
    }

    fn live(&self, now: Seconds) -> impl Iterator<Item = &Setup> {
        self.newest_first.iter().filter(move |setup| now < setup.until)
    }
}

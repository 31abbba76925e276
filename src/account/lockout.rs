//! Applies the lockout to attempts at a password or a two-factor code. The rule itself is in
//! `domain::sessions::lockout`.

use std::time::Duration;

use super::networks;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::lockout::{CountedAttempt, Lockout};
use crate::domain::sessions::two_factor::TwoFactor;
use crate::domain::user::User;
use crate::services::deadline::{self, best_effort};
use crate::store::{Entry, LockoutKey};
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// How long to wait before checking again on a lock that a running attempt may lift.
const PAUSE: Duration = Duration::from_millis(100);
/// The time that a waiting request keeps for its own hash and writes.
const RESERVE: Duration = Duration::from_millis(1500);

/// One count of failed attempts, in the state table.
pub struct LockoutCounter<'a> {
    app: &'a App,
    key: LockoutKey,
    user: Option<&'a User>,
}

/// An attempt that has been counted. It stays a failure unless it is cleared or refunded.
#[must_use]
pub struct Attempt<'a> {
    pub is_right: bool,
    entry: Entry<'a, Lockout>,
    counted: CountedAttempt,
    user: Option<&'a User>,
}

impl<'a> LockoutCounter<'a> {
    /// Each network that the owner has used has its own count, and all others share one. So a
    /// stranger cannot lock the user out at home.
    pub async fn at_account(
        app: &'a App,
        client: Client<'_>,
        user: &'a User,
    ) -> Result<Self, Outage> {
        let network = networks::of_caller(app, client, user).await?;
        let known = network.iter().find(|digest| user.networks.contains(digest));
        Ok(Self {
            app,
            key: LockoutKey::new(&user.email, Some(&user.stamp), known),
            user: Some(user),
        })
    }

    pub fn at_free_address(app: &'a App, email: &Email) -> Self {
        Self { app, key: LockoutKey::new(email, None, None), user: None }
    }

    pub fn at_two_factor(app: &'a App, user: &'a User, two_factor: &TwoFactor) -> Self {
        Self { app, key: LockoutKey::of_two_factor(&user.id, &two_factor.secret), user: Some(user) }
    }

    pub fn at_setup(app: &'a App, user: &'a User) -> Self {
        Self { app, key: LockoutKey::of_setup(&user.id), user: Some(user) }
    }

    pub async fn is_locked(&self) -> Result<bool, Outage> {
        let now = self.app.clock.now();
        Ok(self.app.state.lockout(&self.key, now).await?.value().check(now).is_err())
    }

    /// Counts an attempt whose secret the caller checks itself.
    pub async fn begin_attempt(&self) -> Result<Attempt<'a>, ApiError> {
        self.attempt(|| async { Ok(false) }).await
    }

    /// Counts an attempt while `is_right` runs. The answer is used only once the attempt is
    /// counted, so parallel guesses gain nothing. During a lock, `is_right` does not run.
    pub async fn attempt<F>(&self, is_right: impl Fn() -> F) -> Result<Attempt<'a>, ApiError>
    where
        F: Future<Output = Result<bool, Outage>>,
    {
        let id = random::hex::<4>()?;
        loop {
            let now = self.app.clock.now();
            let mut entry = self.app.state.lockout(&self.key, now).await?;
            if let Err(locked) = entry.value().check(now) {
                // The attempts that fill the count may still turn out right, as when one person
                // signs in ten times at once. If so, wait for them.
                if !locked.provisional || deadline::left() < RESERVE {
                    return Err(locked.into());
                }
                deadline::pause(PAUSE).await;
                continue;
            }
            let count = async {
                let counted = entry.change(|lockout| lockout.count_attempt(&id, now)).await?;
                counted.map_err(ApiError::from)
            };
            match tokio::try_join!(biased; async { Ok(is_right().await) }, count) {
                Ok((is_right, counted)) => {
                    return Ok(Attempt { is_right: is_right?, entry, counted, user: self.user });
                }
                Err(ApiError::LoginLocked(_)) => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl Attempt<'_> {
    /// How many have failed in a row, if this one fails too.
    pub fn failures(&self) -> u32 {
        self.counted.failures
    }

    /// Resets the count, after a right secret.
    pub async fn clear_count(self) {
        best_effort(self.entry.delete()).await;
    }

    /// Takes back this attempt, and leaves earlier failures counted.
    pub async fn refund(mut self) {
        best_effort(self.entry.change(|lockout| lockout.refund_attempt(&self.counted))).await;
    }

    /// Confirms the failure. True if it starts a lock.
    pub async fn fail(mut self) -> bool {
        best_effort(self.entry.change(|lockout| lockout.confirm_failure(&self.counted))).await;
        if let Some(user) = self.user.filter(|_| self.counted.locks()) {
            telemetry::audit("locked_out", &user.id);
        }
        self.counted.locks()
    }
}

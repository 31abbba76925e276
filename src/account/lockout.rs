//! The count of wrong passwords that every check of one goes through.

use std::time::Duration;

use super::session::network_of;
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
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Between looks at a lock that a try in progress may lift.
const PAUSE: Duration = Duration::from_millis(100);
/// What a request keeps back from waiting, for its own hash and writes.
const RESERVE: Duration = Duration::from_millis(1500);

/// The tries at one address from this caller's side.
pub struct LockoutCounter<'a> {
    app: &'a App,
    key: LockoutKey,
    user: Option<&'a User>,
}

/// A counted try and its verdict. It counts as a failure until it is told otherwise.
#[must_use]
pub struct Attempt<'a> {
    pub is_right: bool,
    entry: Entry<'a, Lockout>,
    counted: CountedAttempt,
    user: Option<&'a User>,
}

impl<'a> LockoutCounter<'a> {
    pub async fn at_account(
        app: &'a App,
        request: &Request,
        user: &'a User,
    ) -> Result<Self, Outage> {
        let network = network_of(app, request, user.id.as_str()).await?;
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

    pub fn at_two_factor(app: &'a App, user: &'a User, step: &TwoFactor) -> Self {
        Self { app, key: LockoutKey::of_two_factor(&user.id, &step.secret), user: Some(user) }
    }

    pub fn at_setup(app: &'a App, user: &'a User) -> Self {
        Self { app, key: LockoutKey::of_setup(&user.id), user: Some(user) }
    }

    pub async fn is_locked(&self) -> Result<bool, Outage> {
        let now = self.app.clock.now();
        Ok(self.app.state.lockout(&self.key, now).await?.value().check(now).is_err())
    }

    /// For a try that is judged elsewhere.
    pub async fn begin_attempt(&self) -> Result<Attempt<'a>, ApiError> {
        self.attempt(|| async { Ok(false) }).await
    }

    /// Counts a try while `is_right` runs, and uses the verdict only once it is
    /// counted, so that parallel guesses gain nothing. A lock costs no hash.
    pub async fn attempt<F>(&self, is_right: impl Fn() -> F) -> Result<Attempt<'a>, ApiError>
    where
        F: Future<Output = Result<bool, Outage>>,
    {
        let id = random::hex::<4>()?;
        loop {
            let now = self.app.clock.now();
            let mut entry = self.app.state.lockout(&self.key, now).await?;
            if let Err(locked) = entry.value().check(now) {
                // The tries that fill the count may all be right, as when one person signs in ten times at once.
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
    /// Ends the run of failures.
    pub async fn clear_count(self) {
        best_effort(self.entry.delete()).await;
    }

    /// Gives back this try alone, and leaves the count as it was before.
    pub async fn refund(mut self) {
        best_effort(self.entry.change(|lockout| lockout.refund_attempt(&self.counted))).await;
    }

    /// Lets the failure stand, and says whether it starts a wait.
    pub async fn fail(mut self) -> bool {
        best_effort(self.entry.change(|lockout| lockout.confirm_failure(&self.counted))).await;
        if let Some(user) = self.user.filter(|_| self.counted.locks()) {
            telemetry::audit("locked_out", &user.id);
        }
        self.counted.locks()
    }
}

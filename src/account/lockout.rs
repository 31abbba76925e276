//! Applies the lockout to attempts at a password or a two-factor code. The rule itself is in
//! `domain::sign_in::lockout`.

use std::time::Duration;

use backon::{ConstantBuilder, Retryable};

use super::networks;
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sign_in::lockout::{CountedAttempt, Lockout};
use crate::domain::user::User;
use crate::services::deadline::{self, best_effort};
use crate::store::{Entry, LockoutKey};
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// How long to wait before checking again on a lock that a running attempt may lift.
const PAUSES: ConstantBuilder =
    ConstantBuilder::new().with_delay(Duration::from_millis(100)).without_max_times().with_jitter();
/// The time that a waiting request keeps for its own hash and writes.
const RESERVE: Duration = Duration::from_millis(1500);

/// An attempt that has been counted. It stays a failure unless it is cleared or refunded.
#[must_use]
pub struct Attempt<'a> {
    pub is_right: bool,
    entry: Entry<'a, Lockout>,
    counted: CountedAttempt,
    user: Option<&'a User>,
}

/// Each of an account's known networks has its own count, and all others share one. So a stranger
/// cannot lock the user out at home.
pub async fn of_password<'a>(
    app: &App,
    client: Client<'_>,
    user: &'a User,
) -> Result<LockoutKey<'a>, Outage> {
    let network = networks::of_caller(app, client, user).await?;
    let known =
        network.iter().find_map(|digest| user.networks.iter().find(|known| *known == digest));
    Ok(LockoutKey::Password(user, known))
}

pub async fn is_locked(app: &App, key: LockoutKey<'_>) -> Result<bool, Outage> {
    Ok(app.state.lockout(key).await?.value().check(app.clock.now()).is_err())
}

/// Counts an attempt whose secret the caller checks itself.
pub async fn begin_attempt<'a>(app: &'a App, key: LockoutKey<'a>) -> Result<Attempt<'a>, ApiError> {
    attempt(app, key, || async { Ok(false) }).await
}

/// Counts an attempt while `is_right` runs. The answer is used only once the attempt is counted, so
/// parallel guesses gain nothing. During a lock, `is_right` does not run.
pub async fn attempt<'a, F: Future<Output = Result<bool, Outage>>>(
    app: &'a App,
    key: LockoutKey<'a>,
    is_right: impl Fn() -> F,
) -> Result<Attempt<'a>, ApiError> {
    let once = || async {
        let (id, now) = (random::hex::<4>()?, app.clock.now());
        let mut entry = app.state.lockout(key).await?;
        entry.value().check(now).map_err(ApiError::LoginLocked)?;
        let count = async {
            let counted = entry.change(|lockout| lockout.count_attempt(&id, now)).await?;
            counted.map_err(ApiError::LoginLocked)
        };
        let (is_right, counted) = tokio::try_join!(biased; async { Ok(is_right().await) }, count)?;
        Ok(Attempt { is_right: is_right?, entry, counted, user: key.user() })
    };
    // The attempts that fill the count may still turn out right, as when one person signs in ten times
    // at once. If so, wait for them.
    let may_lift = |error: &_| matches!(error, ApiError::LoginLocked(lock) if lock.provisional);
    once.retry(PAUSES).when(|error| may_lift(error) && deadline::left() >= RESERVE).await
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
        if let Some(user) = self.user
            && self.counted.locks()
        {
            telemetry::audit("locked_out", &user.id);
        }
        self.counted.locks()
    }
}

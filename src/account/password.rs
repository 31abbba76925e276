//! Checks a password under the lockout, for login and before a sensitive change.

use futures_util::future::join_all;

use super::lockout::{self, Attempt};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::sign_in::credential::Credential;
use crate::domain::user::User;
use crate::store::LockoutKey;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

const NO_PASSWORD: &str = "Tu cuenta no tiene contraseña; restablécela para crear una";

/// A hash to check a password against, with its count of failures.
pub struct PasswordTarget<'a> {
    pub key: LockoutKey<'a>,
    /// Without one, the check fails after the same work.
    pub credential: Option<Credential>,
}

impl<'a> PasswordTarget<'a> {
    pub async fn of(app: &App, client: Client<'_>, user: &'a User) -> Result<Self, ApiError> {
        Ok(Self {
            key: lockout::of_password(app, client, user).await?,
            credential: user.credential(),
        })
    }
}

/// The first target that the password matches, with that attempt. The attempts at the other
/// targets count as failures only if none matches.
pub async fn find_match<'a, 't>(
    app: &'a App,
    targets: &'t [PasswordTarget<'a>],
    password: &Password,
) -> Result<Option<(&'t PasswordTarget<'a>, Attempt<'a>)>, ApiError> {
    let permit = app.hasher.reserve()?;
    let (mut failed, mut locks) = (Vec::new(), Vec::new());
    for target in targets {
        let verify = || permit.verify(password, target.credential.clone());
        match lockout::attempt(app, target.key, verify).await {
            Ok(attempt) if attempt.is_right => {
                join_all(failed.into_iter().map(Attempt::refund)).await;
                return Ok(Some((target, attempt)));
            }
            Ok(attempt) => failed.push(attempt),
            Err(ApiError::LoginLocked(lock)) => locks.push(lock),
            Err(error) => return Err(error),
        }
    }
    join_all(failed.into_iter().map(Attempt::fail)).await;
    // A locked target was not checked, so we cannot say that the password is wrong.
    match locks.into_iter().max_by_key(|lock| lock.wait) {
        Some(longest) => Err(ApiError::LoginLocked(longest)),
        None => Ok(None),
    }
}

/// A caller who has just shown the password or a Google sign-in.
#[must_use]
pub struct Confirmed<'a> {
    attempt: Option<Attempt<'a>>,
}

impl Confirmed<'_> {
    pub fn without_a_password() -> Self {
        Self { attempt: None }
    }

    /// Runs the change that was confirmed. The lockout's count is cleared meanwhile, so that the
    /// caller does not wait for that write.
    pub async fn then<T>(self, change: impl Future<Output = T>) -> T {
        let Some(attempt) = self.attempt else { return change.await };
        let (outcome, ()) = tokio::join!(change, attempt.clear_count());
        outcome
    }
}

/// Requires the password again. A token alone is not enough, since it may have been left on a
/// shared device.
pub async fn confirm<'a>(
    app: &'a App,
    client: Client<'_>,
    user: &'a User,
    password: &Password,
) -> Result<Confirmed<'a>, ApiError> {
    if user.credential().is_none() {
        return Err(ApiError::WrongPassword.with_message(NO_PASSWORD));
    }
    let attempt = check(app, client, user, password).await?.ok_or(ApiError::WrongPassword)?;
    Ok(Confirmed { attempt: Some(attempt) })
}

/// The attempt if the password is right, for the caller to clear.
pub async fn check<'a>(
    app: &'a App,
    client: Client<'_>,
    user: &'a User,
    password: &Password,
) -> Result<Option<Attempt<'a>>, ApiError> {
    let targets = [PasswordTarget::of(app, client, user).await?];
    Ok(find_match(app, &targets, password).await?.map(|(_, attempt)| attempt))
}

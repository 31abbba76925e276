//! Checks a password under the lockout, for login and before a sensitive change.

use futures_util::future::join_all;

use super::lockout::{self, Attempt};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::sessions::credential::Credential;
use crate::domain::user::User;
use crate::store::LockoutKey;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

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
    locks.into_iter().max_by_key(|it| it.wait).map_or(Ok(None), |it| Err(ApiError::LoginLocked(it)))
}

/// Requires the password again. A token alone is not enough, since it may have been left on a
/// shared device.
pub async fn confirm(
    app: &App,
    client: Client<'_>,
    user: &User,
    password: &Password,
) -> Result<(), ApiError> {
    if user.credential().is_none() {
        return Err(ApiError::WrongPassword.with_message(NO_PASSWORD));
    }
    if is_right(app, client, user, password).await? { Ok(()) } else { Err(ApiError::WrongPassword) }
}

pub async fn is_right(
    app: &App,
    client: Client<'_>,
    user: &User,
    password: &Password,
) -> Result<bool, ApiError> {
    let targets = [PasswordTarget::of(app, client, user).await?];
    let Some((_, attempt)) = find_match(app, &targets, password).await? else { return Ok(false) };
    attempt.clear_count().await;
    Ok(true)
}

const NO_PASSWORD: &str = "Tu cuenta no tiene contraseña; restablécela para crear una";

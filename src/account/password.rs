//! Checking an account's password.

use futures_util::future::join_all;

use super::lockout::{Attempt, LockoutCounter};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::sessions::credential::Credential;
use crate::domain::user::User;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Something that a password may open. One without a credential takes the same work.
pub struct PasswordTarget<'a> {
    pub counter: LockoutCounter<'a>,
    pub credential: Option<Credential>,
}

impl<'a> PasswordTarget<'a> {
    pub async fn of(app: &'a App, request: &Request, user: &'a User) -> Result<Self, ApiError> {
        Ok(Self {
            counter: LockoutCounter::at_account(app, request, user).await?,
            credential: user.credential(),
        })
    }
}

/// The place of the first door that opens, and its try. The tries at the others count only if none does.
pub async fn find_match<'a>(
    app: &App,
    targets: &[PasswordTarget<'a>],
    password: &Password,
) -> Result<Option<(usize, Attempt<'a>)>, ApiError> {
    let permit = app.hasher.reserve()?;
    let (mut wrong, mut wait) = (Vec::new(), None);
    for (place, PasswordTarget { counter, credential }) in targets.iter().enumerate() {
        match counter.attempt(|| permit.verify(password, credential.clone())).await {
            Ok(right) if right.is_right => {
                join_all(wrong.into_iter().map(Attempt::refund)).await;
                return Ok(Some((place, right)));
            }
            Ok(failed) => wrong.push(failed),
            Err(ApiError::LoginLocked(seconds)) => wait = wait.max(Some(seconds)),
            Err(error) => return Err(error),
        }
    }
    join_all(wrong.into_iter().map(Attempt::fail)).await;
    // The password may be the locked one's.
    wait.map_or(Ok(None), |seconds| Err(ApiError::LoginLocked(seconds)))
}

/// Before a dangerous step. A token alone is not enough: it may have been left on a shared device.
pub async fn confirm(
    app: &App,
    request: &Request,
    user: &User,
    password: &Password,
    wrong: ApiError,
) -> Result<(), ApiError> {
    if user.credential().is_none() {
        return Err(wrong.saying(NO_PASSWORD));
    }
    let target = PasswordTarget::of(app, request, user).await?;
    let (_, right) = find_match(app, &[target], password).await?.ok_or(wrong)?;
    right.clear_count().await;
    Ok(())
}

const NO_PASSWORD: &str = "Tu cuenta no tiene contraseña; restablécela para crear una";

//! Checking an account's password.

use futures_util::future::join_all;

use super::lockout::{Tries, Try};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::sessions::credential::Credential;
use crate::domain::user::User;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Something that a password may open. One without a credential takes the same work.
pub struct Door<'a> {
    pub tries: Tries<'a>,
    pub credential: Option<Credential>,
}

impl<'a> Door<'a> {
    pub async fn of(app: &'a App, request: &Request, user: &'a User) -> Result<Self, ApiError> {
        Ok(Self {
            tries: Tries::at_account(app, request, user).await?,
            credential: user.credential(),
        })
    }
}

/// The place of the first door that opens, and its try. The tries at the others count only if none does.
pub async fn open_one<'a>(
    app: &App,
    doors: &[Door<'a>],
    password: &Password,
) -> Result<Option<(usize, Try<'a>)>, ApiError> {
    let ticket = app.hasher.ticket()?;
    let (mut wrong, mut wait) = (Vec::new(), None);
    for (place, Door { tries, credential }) in doors.iter().enumerate() {
        match tries.judge(|| ticket.verify(password, credential.clone())).await {
            Ok(right) if right.is_right => {
                join_all(wrong.into_iter().map(Try::refund)).await;
                return Ok(Some((place, right)));
            }
            Ok(failed) => wrong.push(failed),
            Err(ApiError::LoginLocked(seconds)) => wait = wait.max(Some(seconds)),
            Err(error) => return Err(error),
        }
    }
    join_all(wrong.into_iter().map(Try::fail)).await;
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
    let door = Door::of(app, request, user).await?;
    let (_, right) = open_one(app, &[door], password).await?.ok_or(wrong)?;
    right.clear_count().await;
    Ok(())
}

const NO_PASSWORD: &str = "Tu cuenta no tiene contraseña; restablécela para crear una";

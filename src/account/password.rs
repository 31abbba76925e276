//! Checking an account's password.

use super::lockout::{RightTry, Tries};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::user::User;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// `None` if it is wrong. An account without a password takes the same work.
pub async fn check<'a>(
    app: &'a App,
    request: &Request,
    user: &'a User,
    password: &Password,
) -> Result<Option<RightTry<'a>>, ApiError> {
    let ticket = app.hasher.ticket()?;
    let tries = Tries::at_account(app, request, user).await?;
    tries.judge(|| ticket.verify(password, user.credential())).await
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
    check(app, request, user, password).await?.ok_or(wrong)?.clear_count().await;
    Ok(())
}

const NO_PASSWORD: &str =
    "Tu cuenta no tiene contraseña; restablécela para crear una (POST /api/auth/forgot-password)";

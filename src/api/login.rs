//! `POST /api/auth/login`, and the lockout that guards every password check.

use super::deadline::tidy_up;
use super::error::ApiError;
use super::reply::{self, Data, Reply};
use super::{Request, session};
use crate::app::App;
use crate::domain::email::Email;
use crate::domain::password::Password;
use crate::domain::user::User;
use crate::telemetry;

pub const SIGNED_IN: &str = "Inicio de sesión exitoso";

pub async fn login(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse);
    let password = fields.required("password", Password::parse);
    let (email, password) = fields.finish(email.zip(password))?;

    let user = app.users.get(&email).await?;
    let user = check_password(app, &email, user, password).await?;
    Ok(reply::ok(SIGNED_IN, Data { data: session::open(app, &user).await? }))
}

/// Does the same work, and refuses alike, whether or not there is an account with a password.
pub async fn check_password(
    app: &App,
    email: &Email,
    user: Option<User>,
    password: Password,
) -> Result<User, ApiError> {
    let ticket = app.hasher.ticket()?;
    let (now, stamp) = (app.clock.now(), user.as_ref().map(|user| &user.stamp));
    // Counted before it is judged, so that parallel guesses gain nothing.
    let locks =
        app.state.change_lockout(email, stamp, now, |lockout| lockout.spend_try(now)).await??;

    let hash = user.as_ref().and_then(|user| user.password_hash.clone());
    let right = ticket.verify(password, hash).await?;
    let user = user.ok_or(ApiError::InvalidCredentials)?;
    if !right {
        if locks {
            telemetry::audit("locked_out", &user.id);
        }
        return Err(ApiError::InvalidCredentials);
    }
    tidy_up(app.state.clear_lockout(email, &user.stamp)).await;
    Ok(user)
}

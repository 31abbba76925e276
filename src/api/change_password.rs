//! `POST /api/auth/change-password`: sets a new password, and revokes every other session.

use crate::account::access::Caller;
use crate::account::two_factor::otp::Occasion;
use crate::account::{breaches, notices, password, session, two_factor};
use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::Password;
use crate::domain::two_factor::Otp;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn change(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let current = fields.required("currentPassword", Password::parse);
    let new = fields.required("newPassword", Password::parse_new);
    if current.as_ref().zip(new.as_ref()).is_some_and(|(current, new)| current.is_same_as(new)) {
        fields.refuse(
            "newPassword",
            ValidationError::new("UNCHANGED", "es igual que la actual; escribe otra"),
        );
    }
    let otp = two_factor::read_otp(app, &caller, Occasion::Confirm, &mut fields);
    let (current, new) = fields.finish((current, new))?;

    let confirmed = password::confirm(app, request.client(), &caller.user, &current).await?;
    confirmed.then(set_password(app, request.client(), &caller, &new, otp.as_ref())).await
}

async fn set_password(
    app: &App,
    client: Client<'_>,
    caller: &Caller,
    new: &Password,
    otp: Option<&Otp>,
) -> Result<Reply, ApiError> {
    let hash = breaches::hash_unless_listed(app, app.hasher.reserve()?, "newPassword", new).await?;
    let session = session::new_session(app, client).await?;
    let passed = two_factor::confirm(app, caller, otp).await?;
    let user = app
        .users
        .change_password(&caller.user, &hash, &session)
        .await?
        .ok_or(ApiError::InvalidToken)?;
    telemetry::audit("password_changed", &user.id);
    let (auth, ()) = tokio::join!(
        session::sign_token(app, &user, &session, passed),
        notices::send(app, &user, Notice::PasswordChanged)
    );
    Ok(reply::with_data("Contraseña cambiada; cerramos tus otras sesiones", auth?))
}

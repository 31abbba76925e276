//! Signing someone in.

use serde::Serialize;

use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::sessions::token::Claims;
use crate::domain::user::User;
use crate::services::deadline::tidy_up;
use crate::store::Visit;
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::request::Request;

pub const SIGNED_IN: &str = "Inicio de sesión exitoso";

#[derive(Serialize)]
pub struct Session {
    token: String,
    user: PublicUser,
}

pub async fn open(app: &App, user: &User) -> Result<Session, ApiError> {
    if !user.is_active {
        return Err(ApiError::AccountDisabled);
    }
    let now = app.clock.now();
    let claims = Claims::new(user, now, app.token_lifetime)?;
    let token = app.secrets.sign(now, |secret| claims.sign(secret)).await?;
    Ok(Session { token: token?, user: user.into() })
}

/// Notes when and where the owner signed in. `renewed` is a new hash of the password that they gave.
pub async fn record(app: &App, request: &Request, user: &User, renewed: Option<Credential>) {
    tidy_up(async {
        let networks = networks_with_caller(app, request, user).await?;
        let visit = Visit { at: app.clock.timestamp(), networks, renewed };
        app.users.record_visit(user, visit).await.map(drop)
    })
    .await;
}

/// The networks that the account knows, once the caller's is among them.
pub async fn networks_with_caller(
    app: &App,
    request: &Request,
    user: &User,
) -> Result<Vec<NetworkDigest>, Outage> {
    Ok(user.networks_with(&network_of(app, request, user.id.as_str()).await?))
}

/// The caller's network as `subject` would have stored it, under each secret in use.
pub async fn network_of(
    app: &App,
    request: &Request,
    subject: &str,
) -> Result<Vec<NetworkDigest>, Outage> {
    app.secrets
        .sign_with_each(app.clock.now(), |secret| request.network().digest(secret, subject))
        .await
}

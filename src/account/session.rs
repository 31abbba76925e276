//! Issues tokens, and records each sign-in on the account.

use serde::Serialize;

use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::list::{LISTED, Session, SessionList};
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::sessions::token::{Claims, SecondFactor};
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::contact_support;
use crate::store::SignIn;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::request::Request;

pub const SIGNED_IN: &str = "Inicio de sesión exitoso";

#[derive(Serialize)]
pub struct AuthResponse {
    token: String,
    user: PublicUser,
}

/// Draws the id and lifetime of a new token. The caller signs it with [`open`], and must also store
/// it in the account's device list.
pub fn new_session(app: &App, request: &Request, user: &User) -> Result<Session, Outage> {
    let now = app.clock.now();
    // Tokens issued before the logout floor are invalid, and the floor can be a second ahead of the
    // clock.
    let iat = now.max(user.logouts.as_ref().map_or(0, |logouts| logouts.floor));
    let token = TokenId { jti: random::hex::<8>()?, iat, exp: now + app.token_lifetime };
    Ok(Session { token, label: request.device(), created_at: app.clock.timestamp() })
}

/// The account's newest live tokens, at most `room` of them.
pub fn live_sessions(app: &App, user: &User, room: usize) -> SessionList {
    let now = app.clock.now();
    user.live_sessions(room, now, now + app.token_lifetime)
}

/// Signs the device's token. It writes nothing.
pub async fn open(app: &App, user: &User, session: &Session) -> Result<AuthResponse, ApiError> {
    open_after(SecondFactor::None, app, user, session).await
}

pub async fn open_after(
    factor: SecondFactor,
    app: &App,
    user: &User,
    session: &Session,
) -> Result<AuthResponse, ApiError> {
    let claims = Claims::new(user, session.token.clone(), factor);
    let token = app.secrets.sign(app.clock.now(), |secret| claims.sign(secret)).await?;
    Ok(AuthResponse { token: token?, user: user.into() })
}

/// Issues one more token, and records the sign-in. `renewed` is a new hash of the same password, to
/// store with it.
pub async fn sign_in(
    app: &App,
    request: &Request,
    user: &User,
    factor: SecondFactor,
    renewed: Option<Credential>,
) -> Result<AuthResponse, ApiError> {
    if !user.is_active {
        let contact = contact_support(app.mailer.support.as_ref());
        return Err(ApiError::AccountDisabled
            .with_message(format!("Esta cuenta está desactivada; {contact}")));
    }
    let session = new_session(app, request, user)?;
    let auth = open_after(factor, app, user, &session).await?;
    let networks = networks_with_caller(app, request, user).await?;
    let sign_in =
        SignIn { session, others: live_sessions(app, user, LISTED - 1), networks, renewed };
    best_effort(async { app.users.record_sign_in(user, sign_in).await.map(drop) }).await;
    telemetry::audit("signed_in", &user.id);
    Ok(auth)
}

/// The account's known networks, with the caller's added.
pub async fn networks_with_caller(
    app: &App,
    request: &Request,
    user: &User,
) -> Result<Vec<NetworkDigest>, Outage> {
    Ok(user.networks_with(&network_of(app, request, user.id.as_str()).await?))
}

/// The digests of the caller's network for an account id or an address: one for each JWT secret in
/// use, the current one first.
pub async fn network_of(
    app: &App,
    request: &Request,
    subject: &str,
) -> Result<Vec<NetworkDigest>, Outage> {
    app.secrets
        .sign_with_each(app.clock.now(), |secret| request.network().digest(secret, subject))
        .await
}

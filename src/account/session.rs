//! Issues tokens, and records each sign-in on the account.

use serde::Serialize;

use super::networks;
use super::two_factor::Passed;
use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::credential::Credential;
use crate::domain::sessions::list::{LISTED, Session, SessionList};
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::sessions::token::Claims;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::store::SignIn;
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;

pub const SIGNED_IN: &str = "Inicio de sesión exitoso";

#[derive(Serialize)]
pub struct AuthResponse {
    token: String,
    user: PublicUser,
}

/// Draws the id and lifetime of a new token. The caller signs it with [`open`], and must also store
/// it in the account's session list.
pub fn new_session(app: &App, client: Client<'_>, user: &User) -> Result<Session, Outage> {
    let now = app.clock.now();
    // Tokens issued before the logout floor are invalid, and the floor can be a second ahead of the
    // clock.
    let iat = now.max(user.logouts.as_ref().map_or(0, |logouts| logouts.floor));
    let token = TokenId { jti: random::hex::<8>()?, iat, exp: now + app.token_lifetime };
    Ok(Session { token, label: client.device(), created_at: app.clock.timestamp() })
}

/// The account's newest live tokens, at most `room` of them.
pub fn live_sessions(app: &App, user: &User, room: usize) -> SessionList {
    let now = app.clock.now();
    user.live_sessions(room, now, now + app.token_lifetime)
}

/// Signs the session's token. It writes nothing.
pub async fn open(
    app: &App,
    user: &User,
    session: &Session,
    passed: Passed,
) -> Result<AuthResponse, ApiError> {
    let claims = Claims::new(user, session.token.clone(), passed.into_claims());
    let token = app.secrets.sign(app.clock.now(), |secret| claims.sign(secret)).await?;
    Ok(AuthResponse { token: token?, user: PublicUser::of(app, user) })
}

/// Issues one more token, and records the sign-in. `renewed` is a new hash of the same password, to
/// store with it.
pub async fn sign_in(
    app: &App,
    client: Client<'_>,
    user: &User,
    passed: Passed,
    renewed: Option<Credential>,
) -> Result<AuthResponse, ApiError> {
    let networks = networks::with_caller(app, client, user).await?;
    issue(app, client, user, passed, networks, renewed).await
}

/// As [`sign_in`], for an admin, whose network must not become one of the owner's.
pub async fn sign_in_for_owner(
    app: &App,
    client: Client<'_>,
    user: &User,
    passed: Passed,
) -> Result<AuthResponse, ApiError> {
    issue(app, client, user, passed, user.networks.clone(), None).await
}

async fn issue(
    app: &App,
    client: Client<'_>,
    user: &User,
    passed: Passed,
    networks: Vec<NetworkDigest>,
    renewed: Option<Credential>,
) -> Result<AuthResponse, ApiError> {
    let session = new_session(app, client, user)?;
    let auth = open(app, user, &session, passed).await?;
    let others = live_sessions(app, user, LISTED - 1);
    let sign_in = SignIn { session, others, networks, renewed };
    best_effort(async { app.users.record_sign_in(user, sign_in).await.map(drop) }).await;
    telemetry::audit("signed_in", &user.id);
    Ok(auth)
}

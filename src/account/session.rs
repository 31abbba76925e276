//! Opens sessions, and signs their tokens.

use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde::Serialize;

use super::networks;
use super::two_factor::{self, OtpField, Passed};
use crate::app::App;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::token::Claims;
use crate::domain::user::User;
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

/// Its token works only once it is stored in the account's list.
pub async fn new_session(app: &App, client: Client<'_>) -> Result<Session, Outage> {
    let now = app.clock.now();
    Ok(Session {
        jti: random::hex::<8>()?,
        iat: now,
        exp: now + app.token_lifetime,
        label: client.device(),
        created_at: app.clock.timestamp(),
        renewed_at: None,
        secret_id: Some(app.secrets.with_current(Secret::id).await?),
    })
}

/// The only place where a token is signed. It writes nothing.
pub async fn sign_token(
    app: &App,
    user: &User,
    session: &Session,
    passed: Passed,
) -> Result<AuthResponse, ApiError> {
    let claims = Claims::new(user, session, passed.into_claims());
    let sign = |secret: &Secret| {
        let key = EncodingKey::from_secret(secret.expose())?;
        jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims, &key)
    };
    let token = app.secrets.with_current(sign).await?;
    let token =
        token.map_err(|error| Outage::new("token signing", error, "check the JWT secret"))?;
    Ok(AuthResponse { token, user: PublicUser::of(app, user) })
}

/// A plain sign-in from this client, for a flow to add to.
pub async fn new_sign_in(app: &App, client: Client<'_>, user: &User) -> Result<SignIn, Outage> {
    let session = new_session(app, client).await?;
    let network = networks::of_caller(app, client, user).await?;
    Ok(SignIn { session, network, credential: None, link: None })
}

/// Checks two-factor and lists the session. `None` if the account has changed since it was read, so
/// that what the caller has proved may no longer hold.
pub async fn sign_in(
    app: &App,
    user: &User,
    sign_in: &SignIn,
    otp: &OtpField,
) -> Result<Option<(User, AuthResponse)>, ApiError> {
    let Some((user, passed)) = two_factor::record_sign_in(app, user, sign_in, otp).await? else {
        return Ok(None);
    };
    telemetry::audit("signed_in", &user.id);
    let auth = sign_token(app, &user, &sign_in.session, passed).await?;
    Ok(Some((user, auth)))
}

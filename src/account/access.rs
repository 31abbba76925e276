//! Authenticates the Bearer token, and checks what its holder may do. The route table names one of
//! these checks for each route.

use crate::app::App;
use crate::domain::outage::Outage;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::token::Claims;
use crate::domain::two_factor::second_factor::SecondFactor;
use crate::domain::user::{Role, User, UserId};
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// The holder of a valid Bearer token, freshly read from the table.
pub struct Caller {
    pub user: User,
    pub session: Session,
    /// Private, so that only a verified token makes a `Caller`.
    second_factor: SecondFactor,
}

impl Caller {
    pub fn second_factor(&self) -> &SecondFactor {
        &self.second_factor
    }

    /// For a path with `{userId}`, which must be the caller's own.
    pub fn require_own(self, id: &UserId) -> Result<Self, ApiError> {
        if *id == self.user.id { Ok(self) } else { Err(ApiError::NotYours) }
    }
}

pub async fn signed_in(app: &App, client: Client<'_>) -> Result<Caller, ApiError> {
    optional_caller(app, client).await?.ok_or(ApiError::InvalidToken)
}

pub async fn admin(app: &App, client: Client<'_>) -> Result<Caller, ApiError> {
    let caller = signed_in(app, client).await?;
    let refusal = ApiError::NotYours.with_message(
        "Esta ruta es solo para administradores; inicia sesión con una cuenta que lo sea",
    );
    if is_admin(app, &caller.user) { Ok(caller) } else { Err(why_no_admin(&caller.user, refusal)) }
}

/// On a public route: the account whose token came along, if that is valid.
pub async fn optional_caller(app: &App, client: Client<'_>) -> Result<Option<Caller>, Outage> {
    let Some(token) = client.token else { return Ok(None) };
    let now = app.clock.now();
    let claims = app.secrets.verify(|secret| Claims::signed_by(token, secret)).await?;
    let Some(claims) = claims.filter(|claims| !claims.is_expired(now)) else { return Ok(None) };
    let Some(user) = app.users.get(&claims.email).await? else { return Ok(None) };
    let Some(session) = claims.session_in(&user, now).cloned() else { return Ok(None) };
    let second_factor = claims.second_factor.updated(&session.jti, &user);
    Ok(Some(Caller { user, session, second_factor }))
}

/// Whether the token is an admin's, even if it has expired or been revoked. The answer is good only for
/// refusing a request: it believes an unverified `role` claim, as the token's secret may have been replaced.
pub async fn is_admins_token(app: &App, client: Client<'_>) -> Result<bool, Outage> {
    let Some(token) = client.token else { return Ok(false) };
    let Some(unverified) = Claims::unverified(token) else { return Ok(false) };
    if unverified.role == Role::Admin {
        return Ok(true);
    }
    // The account may have become an admin after the token was signed.
    let claims = app.secrets.verify(|secret| Claims::signed_by(token, secret)).await?;
    let Some(claims) = claims else { return Ok(false) };
    let user = app.users.get(&claims.email).await?;
    Ok(user.is_some_and(|user| user.id == claims.id && user.role == Role::Admin))
}

/// Whether the account has an admin's powers now.
pub fn is_admin(app: &App, user: &User) -> bool {
    let is_guarded = user.two_factor.is_some() || !app.policy.require_admin_two_factor;
    user.role == Role::Admin && user.is_active && is_guarded
}

/// The error for a caller without an admin's powers. An admin who only lacks two-factor is told that.
pub fn why_no_admin(user: &User, refusal: ApiError) -> ApiError {
    if user.role == Role::Admin { ApiError::AdminTwoFactorRequired } else { refusal }
}

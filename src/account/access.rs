//! Authenticates the Bearer token, and checks what its holder may do. The route table names one of
//! these checks for each route.

use http::header::AUTHORIZATION;

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::outage::Outage;
use crate::domain::sessions::logouts::TokenId;
use crate::domain::sessions::token::Claims;
use crate::domain::user::{Role, User, UserId};
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// The holder of a valid Bearer token, freshly read from the table.
pub struct Caller {
    pub user: User,
    pub token: TokenId,
    /// When a right two-factor code was entered, if the token was issued for one.
    pub otp_at: Option<Seconds>,
}

pub async fn signed_in(app: &App, request: &Request) -> Result<Caller, ApiError> {
    holder(app, request).await?.ok_or(ApiError::InvalidToken)
}

/// For a path with `{userId}`, which must be the caller's own.
pub async fn owner(app: &App, request: &Request) -> Result<Caller, ApiError> {
    let caller = signed_in(app, request).await?;
    if request.path_user_id()? == caller.user.id { Ok(caller) } else { Err(ApiError::NotYours) }
}

pub async fn admin(app: &App, request: &Request) -> Result<Caller, ApiError> {
    let caller = signed_in(app, request).await?;
    let refusal = ApiError::NotYours.with_message(
        "Esta ruta es solo para administradores; inicia sesión con una cuenta que lo sea",
    );
    check_admin(app, &caller.user, refusal).map(|()| caller)
}

/// On a public route: the admin whose token came along, if any.
pub async fn calling_admin(app: &App, request: &Request) -> Result<Option<UserId>, Outage> {
    let user = holder(app, request).await?.map(|caller| caller.user);
    Ok(user.filter(|user| is_admin(app, user)).map(|user| user.id))
}

/// The calling admin, on a public route that was asked for something only admins may do. Anyone
/// else gets `refusal`.
pub async fn require_admin(
    app: &App,
    request: &Request,
    refusal: ApiError,
) -> Result<UserId, ApiError> {
    let Some(Caller { user, .. }) = holder(app, request).await? else { return Err(refusal) };
    check_admin(app, &user, refusal).map(|()| user.id)
}

/// Whether the account has an admin's powers now.
pub fn is_admin(app: &App, user: &User) -> bool {
    let is_guarded = user.two_factor.is_some() || !app.policy.require_admin_two_factor;
    user.role == Role::Admin && user.is_active && is_guarded
}

fn check_admin(app: &App, user: &User, refusal: ApiError) -> Result<(), ApiError> {
    match user.role {
        _ if is_admin(app, user) => Ok(()),
        Role::Admin => Err(ApiError::AdminTwoFactorRequired),
        _ => Err(refusal),
    }
}

async fn holder(app: &App, request: &Request) -> Result<Option<Caller>, Outage> {
    let Some(token) = bearer_token(request) else { return Ok(None) };
    let now = app.clock.now();
    let claims = app.secrets.verify(now, |secret| Claims::signed_by(token, secret)).await?;
    let Some(claims) = claims.filter(|claims| !claims.is_expired(now)) else { return Ok(None) };
    let user = app.users.get(&claims.email).await?.filter(|user| claims.admits(user));
    Ok(user.map(|user| Caller { user, token: claims.token_id(), otp_at: claims.otp_at }))
}

fn bearer_token(request: &Request) -> Option<&str> {
    let (scheme, token) =
        request.headers.get(AUTHORIZATION)?.to_str().ok()?.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

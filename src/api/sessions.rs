//! The account's sessions: listing, renewing and closing them.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::session;
use crate::account::two_factor::Passed;
use crate::app::App;
use crate::domain::fields::text;
use crate::domain::keyring::Secret;
use crate::domain::sessions::list::Session;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

/// A session lasts at most this many tokens' lifetimes, so a stolen one does not last for ever.
const MAX_LIFETIMES: u64 = 6;

pub async fn list(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let show = |session: &Session| {
        let current = session.jti == caller.session.jti;
        json!({"id": session.jti, "device": session.label, "createdAt": session.created_at, "current": current})
    };
    let sessions = app.secrets.sessions_still_valid(&caller.user.sessions).await?;
    let sessions: Vec<_> = sessions.into_iter().map(show).collect();
    // `more` is part of the contract. The list is always whole.
    Ok(reply::ok("Sesiones obtenidas", json!({"data": {"sessions": sessions, "more": false}})))
}

pub async fn end(
    app: &App,
    request: &Request,
    Caller { user, .. }: Caller,
) -> Result<Reply, ApiError> {
    let session = user.sessions.get(&request.path_parameter, app.clock.now());
    // A refused write means that something else has already revoked the session.
    app.users.end_session(&user, session.ok_or(ApiError::SessionNotFound)?).await?;
    Ok(reply::ok("Sesión cerrada", ()))
}

pub async fn logout(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let everywhere = fields.optional("everywhere", text::parse_flag).unwrap_or(false);
    let Caller { user, session, .. } = fields.finish(Some(caller))?;

    if !everywhere {
        // A refused write means that something else has already revoked the session.
        app.users.end_session(&user, &session).await?;
        return Ok(reply::ok("Sesión cerrada", ()));
    }
    app.users.end_all_sessions(&user).await?.ok_or(ApiError::InvalidToken)?;
    telemetry::audit("logged_out_everywhere", &user.id);
    Ok(reply::ok("Cerramos todas tus sesiones", ()))
}

/// A new token of the caller's session, so that whoever keeps coming stays signed in.
pub async fn refresh(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (now, signed_in_at) = (app.clock.now(), caller.session.iat);
    let limit = signed_in_at + MAX_LIFETIMES * app.token_lifetime;
    let renewed = Session {
        exp: limit.min(now + app.token_lifetime).max(caller.session.exp),
        renewed_at: Some(app.clock.timestamp()),
        secret_id: Some(app.secrets.with_current(Secret::id).await?),
        ..caller.session.clone()
    };
    let user =
        app.users.renew_session(&caller.user, &renewed).await?.ok_or(ApiError::InvalidToken)?;

    // The list keeps the time of the sign-in. The token has its own, by which pages know when to renew it.
    let for_token = Session { iat: now, ..renewed };
    let auth = session::sign_token(app, &user, &for_token, Passed::inherited_from(&caller)).await?;
    Ok(reply::with_data("Sesión renovada", auth))
}

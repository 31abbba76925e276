//! Listing the account's sessions, and ending one.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::session;
use crate::app::App;
use crate::domain::clock::timestamp;
use crate::domain::sessions::list::{LISTED, Session, SessionList};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn list(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let sessions = with_own(app, request, &caller);
    let show = |session: &Session| {
        let current = session.token == caller.token;
        json!({"id": id_of(session), "device": session.label, "createdAt": session.created_at, "current": current})
    };
    let shown: Vec<_> = sessions.newest_first().into_iter().map(show).collect();
    let more = app.clock.now() < sessions.unlisted_until;
    Ok(reply::ok("Sesiones obtenidas", json!({"data": {"sessions": shown, "more": more}})))
}

pub async fn end(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut sessions = with_own(app, request, &caller).listed.into_values();
    let session = sessions.find(|session| id_of(session) == request.path_parameter);
    let token = session.ok_or(ApiError::SessionNotFound)?.token;
    // A refused write means that something else has already ended the token.
    app.users.end_token(caller.user, &token, app.clock.now()).await?;
    Ok(reply::ok("Sesión cerrada", ()))
}

/// The account's sessions, always including the caller's. If that one was missing from the stored
/// list, others may be too, so the reply then says `more`.
fn with_own(app: &App, request: &Request, Caller { user, token, .. }: &Caller) -> SessionList {
    let mut sessions = session::live_sessions(app, user, LISTED);
    if sessions.listed.contains_key(&token.jti) {
        return sessions;
    }
    sessions.keep_newest(LISTED - 1);
    let own = Session {
        token: token.clone(),
        label: request.client().device(),
        created_at: timestamp(token.iat),
    };
    sessions.listed.insert(token.jti.clone(), own);
    sessions.unlisted_until = sessions.unlisted_until.max(token.exp);
    sessions
}

/// A token without a `jti` is never listed, so it can only be the caller's own.
fn id_of(session: &Session) -> &str {
    if session.token.jti.is_empty() { "current" } else { &session.token.jti }
}

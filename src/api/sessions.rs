//! Listing the account's sessions, and ending one.

use serde_json::json;

use crate::account::access::Caller;
use crate::app::App;
use crate::domain::sessions::list::Session;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn list(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let show = |session: &Session| {
        let current = session.jti == caller.session.jti;
        json!({"id": session.jti, "device": session.label, "createdAt": session.created_at, "current": current})
    };
    let sessions = app.secrets.working(&caller.user.sessions, app.clock.now()).await?;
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
    // A refused write means that something else has already ended the session.
    app.users.end_session(&user, session.ok_or(ApiError::SessionNotFound)?).await?;
    Ok(reply::ok("Sesión cerrada", ()))
}

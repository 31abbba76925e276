//! `POST /api/auth/logout`: ends the caller's session, or all of the account's.

use crate::account::access::Caller;
use crate::app::App;
use crate::domain::fields::text;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn logout(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let everywhere = fields.optional("everywhere", text::parse_flag).unwrap_or(false);
    let Caller { user, session, .. } = fields.finish(Some(caller))?;

    if !everywhere {
        // A refused write means that something else has already ended the session.
        app.users.end_session(&user, &session).await?;
        return Ok(reply::ok("Sesión cerrada", ()));
    }
    app.users.end_all_sessions(&user).await?.ok_or(ApiError::InvalidToken)?;
    telemetry::audit("logged_out_everywhere", &user.id);
    Ok(reply::ok("Cerramos todas tus sesiones", ()))
}

//! `POST /api/auth/refresh`: a new token of the caller's session, so that whoever keeps coming stays signed in.

use crate::account::access::Caller;
use crate::account::session;
use crate::account::two_factor::Passed;
use crate::app::App;
use crate::domain::keyring::Secret;
use crate::domain::sessions::list::Session;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

/// A session lasts at most this many tokens' lifetimes, so a stolen one does not last for ever.
const MAX_LIFETIMES: u64 = 6;

pub async fn refresh(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (now, signed_in_at) = (app.clock.now(), caller.session.iat);
    let limit = signed_in_at + MAX_LIFETIMES * app.token_lifetime;
    let renewed = Session {
        exp: limit.min(now + app.token_lifetime).max(caller.session.exp),
        secret_id: Some(app.secrets.sign(now, Secret::id).await?),
        ..caller.session.clone()
    };
    let user =
        app.users.renew_session(&caller.user, &renewed).await?.ok_or(ApiError::InvalidToken)?;

    // The list keeps the time of the sign-in. The token has its own, by which pages know when to renew it.
    let for_token = Session { iat: now, ..renewed };
    let auth = session::sign_token(app, &user, &for_token, Passed::inherited_from(&caller)).await?;
    Ok(reply::ok("Sesión renovada", Data { data: auth }))
}

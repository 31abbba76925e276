//! The per-IP rate limit. API Gateway's throttle is shared, so one caller could use all of it.

use crate::app::App;
use crate::domain::sign_in::network::window_end;
use crate::store::Counter;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// Counts the request, and refuses it if its network is over the limit.
pub async fn check(app: &App, client: Client<'_>) -> Result<(), ApiError> {
    let Some(limit) = app.policy.rate_limit_per_ip else { return Ok(()) };
    let now = app.clock.now();
    let until = window_end(now);
    let is_allowed = app.state.count(Counter::Calls(client.network, until), limit).await?;
    if is_allowed { Ok(()) } else { Err(ApiError::RateLimited(until - now)) }
}

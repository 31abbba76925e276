//! The per-IP rate limit. API Gateway's throttle is shared, so one caller could use all of it.

use crate::app::App;
use crate::domain::sessions::network::window_end;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// Counts the request, and refuses it if its network is over the limit.
pub async fn check(app: &App, client: Client<'_>) -> Result<(), ApiError> {
    let Some(limit) = app.policy.rate_limit_per_ip else { return Ok(()) };
    let now = app.clock.now();
    let until = window_end(now);
    if app.state.count_call(client.network, until, limit).await? {
        Ok(())
    } else {
        Err(ApiError::RateLimited(until - now))
    }
}

//! A share for each caller, which the gateway's common throttle cannot give.
//! The route table names one of the three ways to apply it for each route.

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::sessions::network::Network;
use crate::services::speculation::{run_with_check, window_end};
use crate::wire::error::ApiError;
use crate::wire::request::Request;

pub async fn unlimited(_: &App, _: &Request) -> Result<(), ApiError> {
    Ok(())
}

pub async fn limited(app: &App, request: &Request) -> Result<(), ApiError> {
    overlapped(app, request).count().await
}

pub fn overlapped<'a>(app: &'a App, request: &Request) -> RateLimit<'a> {
    let now = app.clock.now();
    RateLimit { app, caller: request.network(), now, until: window_end(now) }
}

/// A limit that has yet to answer. Its handler starts with [`Limit::beside`].
pub struct RateLimit<'a> {
    app: &'a App,
    caller: Network,
    now: Seconds,
    until: Seconds,
}

impl RateLimit<'_> {
    /// Counts the call while `work` runs, as [`behind`] describes.
    pub async fn beside<T>(
        self,
        work: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, ApiError> {
        let speculation = &self.app.speculation;
        let is_on = self.app.policy.rate_limit_per_ip.is_some();
        let is_concurrent = is_on && speculation.try_start(self.caller, self.now);
        let count = async {
            self.count().await?;
            if is_concurrent {
                speculation.release(self.caller);
            }
            Ok(())
        };
        run_with_check(count, is_concurrent, work).await
    }

    async fn count(&self) -> Result<(), ApiError> {
        let Self { app, caller, now, until } = *self;
        match app.policy.rate_limit_per_ip {
            Some(limit) if !app.state.count_call(caller, until, limit).await? => {
                Err(ApiError::RateLimited(until - now))
            }
            _ => Ok(()),
        }
    }
}

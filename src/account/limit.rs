//! A share for each caller, which the gateway's common throttle cannot give.
//! The route table names one of the three ways to apply it for each route.

use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::sessions::network::Network;
use crate::services::head_starts::{behind, window_end};
use crate::wire::error::ApiError;
use crate::wire::request::Request;

pub async fn unlimited(_: &App, _: &Request) -> Result<(), ApiError> {
    Ok(())
}

pub async fn limited(app: &App, request: &Request) -> Result<(), ApiError> {
    overlapped(app, request).count().await
}

pub fn overlapped<'a>(app: &'a App, request: &Request) -> Limit<'a> {
    let now = app.clock.now();
    Limit { app, caller: request.network(), now, until: window_end(now) }
}

/// A limit that has yet to answer. Its handler starts with [`Limit::beside`].
pub struct Limit<'a> {
    app: &'a App,
    caller: Network,
    now: Seconds,
    until: Seconds,
}

impl Limit<'_> {
    /// Counts the call while `work` runs, as [`behind`] describes.
    pub async fn beside<T>(
        self,
        work: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, ApiError> {
        let head_starts = &self.app.head_starts;
        let is_on = self.app.policy.rate_limit_per_ip.is_some();
        let head_start = is_on && head_starts.take(self.caller, self.now);
        let count = async {
            self.count().await?;
            if head_start {
                head_starts.give_back(self.caller);
            }
            Ok(())
        };
        behind(count, head_start, work).await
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

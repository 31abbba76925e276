//! A share for each caller, which the gateway's common throttle cannot give.
//! The route table names one of the three ways to apply it for each route.

use crate::app::App;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::sessions::network::Network;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

const WINDOW: Seconds = 15 * MINUTE;

pub async fn unlimited(_: &App, _: &Request) -> Result<(), ApiError> {
    Ok(())
}

pub async fn limited(app: &App, request: &Request) -> Result<(), ApiError> {
    overlapped(app, request).count().await
}

pub fn overlapped<'a>(app: &'a App, request: &Request) -> Limit<'a> {
    let now = app.clock.now();
    Limit { app, caller: request.network(), now, until: (now / WINDOW + 1) * WINDOW }
}

/// A limit that has yet to answer. Its handler starts with [`Limit::beside`].
pub struct Limit<'a> {
    app: &'a App,
    caller: Network,
    now: Seconds,
    until: Seconds,
}

impl Limit<'_> {
    /// Counts the call while `work` runs, and lets out its result, good or bad,
    /// only if the call is allowed. `work` may read and hash, but not write or mail.
    pub async fn beside<T>(
        self,
        work: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, ApiError> {
        let head_starts = &self.app.head_starts;
        if self.app.policy.rate_limit_per_ip.is_none() || !head_starts.take(self.caller, self.until)
        {
            self.count().await?;
            return work.await;
        }
        let count = async { self.count().await.inspect(|()| head_starts.give_back(self.caller)) };
        // `work` goes first, so that its hash is running while the call is being built.
        let (outcome, ()) = tokio::try_join!(biased; async { Ok(work.await) }, count)?;
        outcome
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

//! The abuse checks: the per-IP rate limit, the CAPTCHA and the breached-password check.
//!
//! Each is a network call, so they run while the handler hashes or reads, and add no waiting.
//! The handler gets its result only once they have passed, and must not write or mail before that.

use futures_util::TryFutureExt;
use tokio::sync::OnceCell;

use super::authorize::AuthorizedSignup;
use super::create::SignupError;
use crate::account::{breaches, captcha, rate_limit};
use crate::app::App;
use crate::services::speculation::run_with_check;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

pub struct AbuseChecks<'a> {
    app: &'a App,
    client: Client<'a>,
    /// The rate limit's answer, so that a request is counted once.
    rate_limit: OnceCell<Result<(), ApiError>>,
}

impl<'a> AbuseChecks<'a> {
    /// A caller who may be over the rate limit is counted here, before any work is done for them.
    pub async fn start(app: &'a App, client: Client<'a>) -> Result<Self, ApiError> {
        let is_on = app.policy.rate_limit_per_ip.is_some();
        if is_on && app.speculation.try_start(client.network, app.clock.now()) {
            return Ok(Self { app, client, rate_limit: OnceCell::new() });
        }
        rate_limit::check(app, client).await?;
        Ok(Self { app, client, rate_limit: OnceCell::from(Ok(())) })
    }

    /// Runs the rate limit during `work`.
    pub async fn run_during<T>(
        &self,
        work: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, ApiError> {
        run_with_check(self.check_rate_limit(), true, work).await
    }

    /// Runs all three checks during `hashing`, and returns the hash once they have passed.
    pub async fn run_during_hash<T>(
        &self,
        signup: &AuthorizedSignup,
        hashing: impl Future<Output = Result<T, ApiError>>,
    ) -> Result<T, SignupError> {
        let Self { app, client, .. } = *self;
        let is_trusted = signup.proof().google_id().is_some() || signup.is_sent_by_admin();
        let is_concurrent =
            is_trusted || captcha::may_speculate(app, client, &signup.captcha_token);
        let check_form = async {
            // Check the password first, so that a breached one does not spend the CAPTCHA's token.
            if let Some(password) = &signup.password {
                breaches::refuse_listed(app, "password", password).await?;
            }
            if is_trusted {
                return Ok(());
            }
            let key = signup.idempotency_key.as_ref().map(|key| (key, &signup.email));
            captcha::verify(app, client, &signup.captcha_token, key).await
        };

        let checks = async {
            let (rate_limit, form) = tokio::join!(self.check_rate_limit(), check_form);
            rate_limit.map_err(SignupError::NoReplay)?;
            form.map_err(SignupError::MayBeReplay)
        };
        run_with_check(checks, is_concurrent, hashing.map_err(SignupError::MayBeReplay)).await
    }

    /// The route table calls this after the handler too, so that a request which failed
    /// validation is counted like any other.
    pub async fn check_rate_limit(&self) -> Result<(), ApiError> {
        let count = || async {
            rate_limit::check(self.app, self.client).await?;
            self.app.speculation.release(self.client.network);
            Ok(())
        };
        self.rate_limit.get_or_init(count).await.clone()
    }
}

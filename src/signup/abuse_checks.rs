//! The abuse checks: the per-IP rate limit, the CAPTCHA and the breached-password check.
//!
//! Each is a network call, so they run while the handler hashes or reads, and add no waiting.
//! The handler gets its result only once they have passed, and must not write or mail before that.

use futures_util::TryFutureExt;
use tokio::sync::OnceCell;

use super::authorize::AuthorizedSignup;
use super::create::SignupError;
use super::form::SignupForm;
use crate::account::captcha::CaptchaCheck;
use crate::account::{breaches, rate_limit};
use crate::app::App;
use crate::domain::user::Proof;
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
        let is_trusted = matches!(signup.proof(), Proof::Google(_)) || signup.is_sent_by_admin();
        let captcha = CaptchaCheck::of(self.app, self.client, &signup.captcha_token);
        let captcha = captcha.filter(|_| !is_trusted);
        let is_concurrent = captcha.as_ref().is_none_or(CaptchaCheck::may_speculate);

        let checks = async {
            let (rate_limit, form) =
                tokio::join!(self.check_rate_limit(), self.check_form(signup, captcha));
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

    async fn check_form(
        &self,
        form: &SignupForm,
        captcha: Option<CaptchaCheck<'_>>,
    ) -> Result<(), ApiError> {
        // Check the password first, so that a breached one does not spend the CAPTCHA's token.
        if let Some(password) = &form.password {
            breaches::refuse_listed(self.app, "password", password).await?;
        }
        let Some(captcha) = captcha else { return Ok(()) };
        captcha.verify(form.idempotency_key.as_ref().map(|key| (key, &form.email))).await
    }
}

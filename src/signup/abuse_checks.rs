//! The abuse checks: the per-IP rate limit, the CAPTCHA and the breached-password check.

use tokio::sync::OnceCell;

use super::authorize::AuthorizedSignup;
use super::error::SignupError;
use crate::account::codes::VerifiedCode;
use crate::account::{breaches, captcha, rate_limit};
use crate::app::App;
use crate::domain::user::GoogleIdentity;
use crate::wire::client::Client;
use crate::wire::error::ApiError;

/// Shows that a sign-up has passed the abuse checks. Storing an account or mailing its code takes one.
pub struct Cleared(());

/// These two proofs need no CAPTCHA, and their routes count the caller before the handler runs.
impl Cleared {
    pub fn by_code(_: &VerifiedCode<'_>) -> Self {
        Self(())
    }

    pub fn by_google(_: &GoogleIdentity) -> Self {
        Self(())
    }
}

/// The checks of one request. Each runs once, however often it is asked for.
pub struct AbuseChecks<'a> {
    app: &'a App,
    client: Client<'a>,
    rate_limit: OnceCell<Result<(), ApiError>>,
    form: OnceCell<Result<(), ApiError>>,
}

impl<'a> AbuseChecks<'a> {
    /// A caller who may be over the rate limit is counted here, before any work is done for them.
    pub async fn start(app: &'a App, client: Client<'a>) -> Result<Self, ApiError> {
        let checks = Self { app, client, rate_limit: OnceCell::new(), form: OnceCell::new() };
        let may_overlap = app.policy.rate_limit_per_ip.is_some()
            && app.counted_first.add(client.network, app.clock.now());
        if !may_overlap {
            rate_limit::check(app, client).await?;
            return Ok(Self { rate_limit: OnceCell::from(Ok(())), ..checks });
        }
        Ok(checks)
    }

    pub async fn run(&self, signup: &AuthorizedSignup) -> Result<Cleared, SignupError> {
        let form = self.form.get_or_init(|| self.check_form(signup));
        let (rate_limit, form) = tokio::join!(self.check_rate_limit(), form);
        rate_limit.map_err(SignupError::NoReplay)?;
        form.clone().map_err(SignupError::MayBeReplay)?;
        Ok(Cleared(()))
    }

    /// A form without its CAPTCHA token gets no hash. A refused token may cost one, but only while the
    /// rate limit bounds how many.
    pub async fn run_before_hash_if_needed(
        &self,
        signup: &AuthorizedSignup,
    ) -> Result<(), SignupError> {
        let is_unbounded = self.app.policy.rate_limit_per_ip.is_none();
        if self.needs_captcha(signup) && (signup.captcha_token.is_none() || is_unbounded) {
            self.run(signup).await?;
        }
        Ok(())
    }

    /// The route table calls this after the handler too, so that a request which failed
    /// validation is counted like any other.
    pub async fn check_rate_limit(&self) -> Result<(), ApiError> {
        let count = || async {
            rate_limit::check(self.app, self.client).await?;
            self.app.counted_first.remove(self.client.network);
            Ok(())
        };
        self.rate_limit.get_or_init(count).await.clone()
    }

    /// The password is checked first, so that a breached one does not spend the CAPTCHA's token.
    async fn check_form(&self, signup: &AuthorizedSignup) -> Result<(), ApiError> {
        if let Some(password) = &signup.password {
            breaches::refuse_listed(self.app, "password", password).await?;
        }
        if self.needs_captcha(signup) {
            let key = signup.idempotency_key.as_ref().map(|key| (key, &signup.email));
            captcha::verify(self.app, &signup.captcha_token, key).await?;
        }
        Ok(())
    }

    fn needs_captcha(&self, signup: &AuthorizedSignup) -> bool {
        let is_trusted = signup.proof().google_id().is_some() || signup.is_sent_by_admin();
        self.app.captcha.is_some() && !is_trusted
    }
}

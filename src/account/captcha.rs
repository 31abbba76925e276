//! Requires a CAPTCHA on the routes that let a stranger create an account or send mail.

use serde_json::Value;

use super::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::services::captcha::Captcha;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

/// The widget's token, as the form sent it.
pub enum CaptchaToken {
    Missing,
    NotText,
    Given(String),
}

impl CaptchaToken {
    pub fn read(fields: &Fields) -> Self {
        match fields.get("captchaToken").or(fields.get("cf-turnstile-response")) {
            None => Self::Missing,
            Some(Value::String(token)) => Self::Given(token.trim().to_owned()),
            Some(_) => Self::NotText,
        }
    }
}

/// Waits for the check, on a route that has no hash to run it during. An admin needs no token.
pub async fn verify(app: &App, client: Client<'_>, token: &CaptchaToken) -> Result<(), ApiError> {
    let Some(check) = CaptchaCheck::of(app, client, token) else { return Ok(()) };
    match access::optional_caller(app, client).await? {
        Some(caller) if access::is_admin(app, &caller.user) => Ok(()),
        _ => check.verify(None).await,
    }
}

pub struct CaptchaCheck<'a> {
    app: &'a App,
    client: Client<'a>,
    captcha: &'a Captcha,
    token: &'a CaptchaToken,
}

impl<'a> CaptchaCheck<'a> {
    /// `None` if the CAPTCHA is off.
    pub fn of(app: &'a App, client: Client<'a>, token: &'a CaptchaToken) -> Option<Self> {
        Some(Self { app, client, captcha: app.captcha.as_ref()?, token })
    }

    /// Whether to start the hash before the provider has answered. Not for a caller whose last
    /// token failed.
    pub fn may_speculate(&self) -> bool {
        matches!(self.token, CaptchaToken::Given(_))
            && self.captcha.speculation.try_start(self.client.network, self.app.clock.now())
    }

    pub async fn verify(
        &self,
        idempotency: Option<(&IdempotencyKey, &Email)>,
    ) -> Result<(), ApiError> {
        let token = match self.token {
            CaptchaToken::Missing => return Err(ApiError::CaptchaRequired),
            CaptchaToken::NotText => return Err(ApiError::CaptchaFailed),
            CaptchaToken::Given(token) => token,
        };
        let idempotency_key = idempotency.map(|(key, email)| key.for_captcha(email, token));
        if !self.captcha.passes(token, idempotency_key, self.app.clock.now()).await? {
            return Err(ApiError::CaptchaFailed);
        }
        self.captcha.speculation.release(self.client.network);
        Ok(())
    }
}

//! Requires a CAPTCHA on the routes that let a stranger create an account or send mail.

use serde_json::Value;

use super::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::services::captcha::Captcha;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Waits for the check, on a route that has no hash to run it during.
pub async fn verify(app: &App, request: &Request) -> Result<(), ApiError> {
    match CaptchaCheck::of(app, request).await? {
        Some(check) => check.verify(None).await,
        None => Ok(()),
    }
}

pub struct CaptchaCheck<'a> {
    app: &'a App,
    request: &'a Request,
    captcha: &'a Captcha,
    token: Option<Value>,
}

impl<'a> CaptchaCheck<'a> {
    /// `None` if the CAPTCHA is off, or the caller is an admin.
    pub async fn of(app: &'a App, request: &'a Request) -> Result<Option<Self>, ApiError> {
        let Some(captcha) = &app.captcha else { return Ok(None) };
        if access::calling_admin(app, request).await?.is_some() {
            return Ok(None);
        }
        let fields = request.fields()?;
        let token = fields.get("captchaToken").or(fields.get("cf-turnstile-response")).cloned();
        Ok(Some(Self { app, request, captcha, token }))
    }

    /// Whether to start the hash before the provider has answered. Not for a caller whose last
    /// token failed.
    pub fn may_speculate(&self) -> bool {
        self.token.is_some()
            && self.captcha.speculation.try_start(self.request.network(), self.app.clock.now())
    }

    pub async fn verify(
        &self,
        idempotency: Option<(&IdempotencyKey, &Email)>,
    ) -> Result<(), ApiError> {
        let token = self.token.as_ref().ok_or(ApiError::CaptchaRequired)?;
        let token = token.as_str().ok_or(ApiError::CaptchaFailed)?.trim();
        let idempotency_key = idempotency.map(|(key, email)| key.for_captcha(email, token));
        if !self.captcha.passes(token, idempotency_key, self.app.clock.now()).await? {
            return Err(ApiError::CaptchaFailed);
        }
        self.captcha.speculation.release(self.request.network());
        Ok(())
    }
}

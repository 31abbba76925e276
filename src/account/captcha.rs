//! Requires a CAPTCHA on the routes that let a stranger create an account or send mail.

use serde_json::Value;

use super::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::sign_in::idempotency::IdempotencyKey;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

/// The widget's token, as the form sent it.
pub fn token(fields: &Fields) -> Option<Value> {
    fields.get("captchaToken").or(fields.get("cf-turnstile-response")).cloned()
}

/// Waits for the check, on a route that has no hash to run it during. An admin needs no token.
pub async fn require(app: &App, client: Client<'_>, token: &Option<Value>) -> Result<(), ApiError> {
    if app.captcha.is_none() {
        return Ok(());
    }
    match access::optional_caller(app, client).await? {
        Some(caller) if access::is_admin(app, &caller.user) => Ok(()),
        _ => verify(app, token, None).await,
    }
}

pub async fn verify(
    app: &App,
    token: &Option<Value>,
    idempotency: Option<(&IdempotencyKey, &Email)>,
) -> Result<(), ApiError> {
    let Some(captcha) = &app.captcha else { return Ok(()) };
    let token = token.as_ref().ok_or(ApiError::CaptchaRequired)?;
    let token = token.as_str().ok_or(ApiError::CaptchaFailed)?.trim();
    let idempotency_key = idempotency.map(|(key, email)| key.for_captcha(email, token));
    if !captcha.passes(token, idempotency_key).await? {
        return Err(ApiError::CaptchaFailed);
    }
    Ok(())
}

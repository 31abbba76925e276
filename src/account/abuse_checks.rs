//! What a registration must pass beside its hash, where those checks are on.

use super::breaches;
use super::captcha::CaptchaCheck;
use super::create::NewAccount;
use crate::app::App;
use crate::domain::user::Proof;
use crate::services::speculation::run_with_check;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Runs `work` as [`behind`] describes. A token works once, so it is spent only on a usable password.
pub async fn beside<T>(
    app: &App,
    request: &Request,
    NewAccount { form, proof, key }: &NewAccount,
    work: impl Future<Output = Result<T, ApiError>>,
) -> Result<T, ApiError> {
    let captcha = match proof {
        Proof::Google(Some(_)) => None,
        _ if form.signup.granted_by.is_some() => None,
        _ => CaptchaCheck::of(app, request).await?,
    };
    let checks = async {
        if let Some(password) = &form.password {
            breaches::refuse_listed(app, "password", password).await?;
        }
        match &captcha {
            Some(captcha) => captcha.verify(key.as_ref().map(|key| (key, &form.email))).await,
            None => Ok(()),
        }
    };
    run_with_check(checks, captcha.as_ref().is_none_or(CaptchaCheck::may_speculate), work).await
}

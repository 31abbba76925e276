//! What a registration must pass beside its hash, where those checks are on.

use super::bot_check::BotCheck;
use super::breaches;
use super::create::NewAccount;
use crate::app::App;
use crate::domain::user::Proof;
use crate::services::head_starts::behind;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

/// Runs `work` as [`behind`] describes. A token works once, so it is spent only on a usable password.
pub async fn beside<T>(
    app: &App,
    request: &Request,
    NewAccount { form, proof, key }: &NewAccount,
    work: impl Future<Output = Result<T, ApiError>>,
) -> Result<T, ApiError> {
    let bots = match proof {
        Proof::Google(Some(_)) => None,
        _ if form.signup.granted_by.is_some() => None,
        _ => BotCheck::of(app, request).await?,
    };
    let checks = async {
        if let Some(password) = &form.password {
            breaches::refuse_listed(app, "password", password).await?;
        }
        match &bots {
            Some(bots) => bots.pass(key.as_ref().map(|key| (key, &form.email))).await,
            None => Ok(()),
        }
    };
    behind(checks, bots.as_ref().is_none_or(BotCheck::take_head_start), work).await
}

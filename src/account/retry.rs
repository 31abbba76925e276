//! A registration that finds its address taken by its own earlier try.

use super::create::NewAccount;
use super::lockout::Tries;
use super::session::{self, Session};
use crate::app::App;
use crate::domain::clock::DAY;
use crate::domain::fields::password::Password;
use crate::domain::user::{Proof, Provider, User};
use crate::wire::error::ApiError;
use crate::wire::request::Request;

const MAX_RETRIES: u32 = 200;

/// Signs `holder` in if `again` repeats the key and the proof that made it.
pub async fn resume(
    app: &App,
    request: &Request,
    again: &NewAccount,
    password: Option<Password>,
    holder: &User,
) -> Result<Session, ApiError> {
    let stored = holder.password_hash.as_ref();
    let same_key = match (&again.key, &holder.receipt) {
        (Some(key), Some(receipt)) => key.fits(receipt, &holder.email, stored, app.clock.now()),
        _ => false,
    };
    let by_google = holder.provider == Provider::Google;
    let same_proof = match &again.proof {
        Proof::Google(Some(id)) => by_google && holder.google_id.as_ref() == Some(id),
        // Under this switch the claim takes no proof, and the key alone must open nothing.
        Proof::Google(None) if app.policy.trust_client_provider => by_google && password.is_some(),
        // An admin's word stands in for Google's only until the owner has come.
        Proof::Google(None) => by_google && !holder.is_proved(),
        Proof::None | Proof::MailedCode => !by_google,
    };
    if !same_key || !same_proof || !holder.is_active {
        return Err(ApiError::EmailTaken);
    }

    match (&password, &again.signup.password_hash, stored) {
        (None, _, None) => {}
        (Some(password), Some(ours), Some(stored)) => {
            let is_right = if ours.is_comparable_to(stored) {
                ours == stored
            } else {
                // The secret or the cost has changed since.
                app.hasher.ticket()?.verify(password, holder.credential()).await?
            };
            if !admit(app, request, holder, is_right).await? {
                return Err(ApiError::EmailTaken);
            }
        }
        _ => return Err(ApiError::EmailTaken),
    }
    session::open(app, holder).await
}

/// Whoever has the key could otherwise guess passwords here. Wrong ones count towards the lockout.
/// Right ones do not queue for a try, so a cap on all repeats bounds what a burst can gain.
async fn admit(
    app: &App,
    request: &Request,
    holder: &User,
    is_right: bool,
) -> Result<bool, ApiError> {
    let tries = Tries::at_account(app, request, holder).await?;
    let counted = app.state.count_retry(&holder.id, app.clock.now() + DAY, MAX_RETRIES);
    if is_right {
        let (counted, locked) = tokio::try_join!(counted, tries.is_locked())?;
        return Ok(counted && !locked);
    }
    counted.await?;
    match tries.judge(|| async { Ok(false) }).await {
        Ok(wrong) => _ = wrong.fail().await,
        Err(ApiError::LoginLocked(_)) => {}
        Err(error) => return Err(error),
    }
    Ok(false)
}

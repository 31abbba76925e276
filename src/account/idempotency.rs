//! A registration that finds its address taken by its own earlier try.

use super::create::NewAccount;
use super::lockout::LockoutCounter;
use super::session::{self, Session};
use crate::app::App;
use crate::domain::clock::DAY;
use crate::domain::sessions::devices::LISTED;
use crate::domain::sessions::token::SecondFactor;
use crate::domain::user::{Proof, Provider, User};
use crate::wire::error::ApiError;
use crate::wire::request::Request;

const MAX_REPLAYS: u32 = 200;

/// A registration that succeeded is repeated on its key and password alone, whatever else
/// now speaks against it: its bot check's token is spent, for one.
pub async fn replay_after_refusal(
    refusal: ApiError,
    app: &App,
    request: &Request,
    again: &NewAccount,
) -> Result<Session, ApiError> {
    let holder = if again.key.is_some() { app.users.get(&again.form.email).await? } else { None };
    let Some(holder) = holder.filter(|holder| has_key(app, again, holder)) else {
        return Err(refusal);
    };
    // A lock costs no hash.
    if LockoutCounter::at_account(app, request, &holder).await?.is_locked().await? {
        return Err(refusal);
    }
    match replay(app, request, again, &holder).await {
        Err(ApiError::EmailTaken) => Err(refusal),
        resumed => resumed,
    }
}

/// Signs `holder` in if `again` repeats the key and the proof that made it.
pub async fn replay(
    app: &App,
    request: &Request,
    again: &NewAccount,
    holder: &User,
) -> Result<Session, ApiError> {
    let password = &again.form.password;
    let by_google = holder.provider == Provider::Google;
    let same_proof = match &again.proof {
        Proof::Google(Some(id)) => by_google && holder.google_id.as_ref() == Some(id),
        // Under this switch the claim takes no proof, and the key alone must open nothing.
        Proof::Google(None) if app.policy.trust_client_provider => by_google && password.is_some(),
        // An admin's word stands in for Google's only until the owner has come.
        Proof::Google(None) => by_google && !holder.is_verified_by_owner(),
        Proof::None | Proof::MailedCode => !by_google,
    };
    if !has_key(app, again, holder)
        || !same_proof
        || !holder.is_active
        || holder.two_factor.is_some()
    {
        return Err(ApiError::EmailTaken);
    }

    match (password, &holder.password_hash) {
        (None, None) => {}
        (Some(password), Some(stored)) => {
            let is_right = match &again.form.signup.password_hash {
                Some(ours) if ours.is_comparable_to(stored) => ours == stored,
                // None was made, or the secret or the cost has changed since.
                _ => app.hasher.reserve()?.verify(password, holder.credential()).await?,
            };
            if !admit(app, request, holder, is_right).await? {
                return Err(ApiError::EmailTaken);
            }
        }
        _ => return Err(ApiError::EmailTaken),
    }
    // A repeat comes from the device that registered, so it gets that session again while it lasts.
    let first = holder.idempotency.as_ref().and_then(|record| record.jti.as_ref());
    match first.and_then(|jti| session::devices(app, holder, LISTED).listed.remove(jti)) {
        Some(device) => session::open(app, holder, &device).await,
        None => session::sign_in(app, request, holder, SecondFactor::None, None).await,
    }
}

fn has_key(app: &App, again: &NewAccount, holder: &User) -> bool {
    let (Some(key), Some(record)) = (&again.key, &holder.idempotency) else { return false };
    key.matches(record, &holder.email, holder.password_hash.as_ref(), app.clock.now())
}

/// Whoever has the key could otherwise guess passwords here. Wrong ones count towards the lockout.
/// Right ones do not queue for a try, so a cap on all repeats bounds what a burst can gain.
async fn admit(
    app: &App,
    request: &Request,
    holder: &User,
    is_right: bool,
) -> Result<bool, ApiError> {
    let counter = LockoutCounter::at_account(app, request, holder).await?;
    let counted = app.state.count_replay(&holder.id, app.clock.now() + DAY, MAX_REPLAYS);
    if is_right {
        let (counted, locked) = tokio::try_join!(counted, counter.is_locked())?;
        return Ok(counted && !locked);
    }
    counted.await?;
    match counter.count().await {
        Ok(wrong) => _ = wrong.fail().await,
        Err(ApiError::LoginLocked(_)) => {}
        Err(error) => return Err(error),
    }
    Ok(false)
}

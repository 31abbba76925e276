//! Replays a registration that is sent again with its `Idempotency-Key`.
//!
//! No reply is stored. The account itself holds a digest of the key, so registering stays one put,
//! and a replay signs that account in once the password, or Google's proof, matches too.

use super::authorize::AuthorizedSignup;
use super::error::SignupError;
use crate::account::lockout;
use crate::account::session::{self, AuthResponse};
use crate::account::two_factor::{self, OtpField};
use crate::app::App;
use crate::domain::keyring::Secret;
use crate::domain::user::{Proof, Provider, User};
use crate::store::{Counter, LockoutKey};
use crate::wire::client::Client;
use crate::wire::error::ApiError;

const MAX_REPLAYS: u32 = 200;

/// If the request that failed with `error` is a replay, returns the first request's session.
pub async fn replay_or(
    error: SignupError,
    app: &App,
    client: Client<'_>,
    signup: &AuthorizedSignup,
) -> Result<AuthResponse, ApiError> {
    let has_hashed = matches!(error, SignupError::AddressTaken { .. });
    let (holder, hash, error) = match error {
        SignupError::AddressTaken { holder, hash } => (Some(*holder), hash, ApiError::EmailTaken),
        SignupError::MayBeReplay(error) if signup.idempotency_key.is_some() => {
            (app.users.get(&signup.email).await?, None, error)
        }
        error => return Err(error.into()),
    };
    let holder = match holder {
        Some(holder) if may_replay(app, signup, &holder) => holder,
        _ => return Err(error),
    };
    let key = lockout::of_password(app, client, &holder).await?;
    // Guessing at a locked account must cost us no hash.
    if !has_hashed && lockout::is_locked(app, key).await? {
        return Err(error);
    }
    if let (Some(password), Some(stored)) = (&signup.password, &holder.password_hash) {
        let is_right =
            app.hasher.reserve()?.verify_unless_known(password, hash.as_ref(), stored).await?;
        if !count_attempt(app, &holder, key, is_right).await? {
            return Err(error);
        }
    }
    first_session(app, client, signup, &holder).await?.ok_or(error)
}

/// Whether the request has the key and the proof that created `holder`. Its password is checked later.
fn may_replay(app: &App, signup: &AuthorizedSignup, holder: &User) -> bool {
    let (Some(key), Some(record)) = (&signup.idempotency_key, &holder.idempotency) else {
        return false;
    };
    let can_sign_in = holder.is_active && holder.two_factor.is_none();
    let has_the_key =
        key.matches(record, &holder.email, holder.password_hash.as_ref(), app.clock.now());
    let agrees_on_having_a_password = signup.password.is_some() == holder.password_hash.is_some();
    can_sign_in && has_the_key && agrees_on_having_a_password && has_same_proof(app, signup, holder)
}

fn has_same_proof(app: &App, signup: &AuthorizedSignup, holder: &User) -> bool {
    let by_google = holder.provider == Provider::Google;
    match signup.proof() {
        Proof::Google { id, .. } => by_google && holder.google_id.as_ref() == Some(id),
        // With this switch anyone can claim Google, so require a password: a key alone is no secret.
        Proof::ClaimedGoogle if app.policy.trust_client_provider => {
            by_google && signup.password.is_some()
        }
        // An admin's claim holds only until the user has signed in with Google or entered a code.
        Proof::ClaimedGoogle => by_google && holder.may_be_squatted,
        Proof::None | Proof::MailedCode => !by_google,
    }
}

/// Returns whether to sign in. A wrong password counts towards the lockout, since whoever has the key
/// could otherwise guess passwords here. A right one is not counted, so that concurrent replays all
/// succeed. `MAX_REPLAYS` bounds what a burst of guesses can gain from that.
async fn count_attempt(
    app: &App,
    holder: &User,
    key: LockoutKey<'_>,
    is_right: bool,
) -> Result<bool, ApiError> {
    let under_cap = app.state.count(Counter::Replays(&holder.id), MAX_REPLAYS);
    if is_right {
        let (is_under_cap, is_locked) = tokio::try_join!(under_cap, lockout::is_locked(app, key))?;
        return Ok(is_under_cap && !is_locked);
    }
    under_cap.await?;
    match lockout::begin_attempt(app, key).await {
        Ok(attempt) => _ = attempt.fail().await,
        Err(ApiError::LoginLocked(_)) => {}
        Err(error) => return Err(error),
    }
    Ok(false)
}

/// The token that the registration issued, or a new one if that no longer works.
async fn first_session(
    app: &App,
    client: Client<'_>,
    signup: &AuthorizedSignup,
    holder: &User,
) -> Result<Option<AuthResponse>, ApiError> {
    let now = app.clock.now();
    let secret_id = app.secrets.with_current(Secret::id).await?;
    let first_jti = holder.idempotency.as_ref().and_then(|record| record.jti.as_ref());
    if let Some(first) = first_jti.and_then(|jti| holder.sessions.get(jti, now))
        && first.may_be_signed_by(&secret_id)
    {
        let passed = two_factor::require_off(holder)?;
        return session::sign_token(app, holder, first, passed).await.map(Some);
    }
    let mut sign_in = session::new_sign_in(app, client, holder).await?;
    if signup.is_sent_by_admin() {
        sign_in.network.clear();
    }
    Ok(session::sign_in(app, holder, &sign_in, &OtpField::default()).await?.map(|(_, auth)| auth))
}

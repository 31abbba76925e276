//! `show`: prints an account, without its hashes or secrets.

use std::time::SystemTime;

use serde_json::{Value, json};

use super::target::{self, NoAccountAt};
use crate::config::{BoxError, Env, SecretSource};
use crate::domain::clock::{Clock, Seconds, timestamp};
use crate::domain::codes::challenge::Challenge;
use crate::domain::fields::email::Email;
use crate::domain::sessions::list::Session;
use crate::domain::sessions::two_factor::MAX_WRONG_CODES;
use crate::domain::user::User;
use crate::services::aws::Http;
use crate::services::secrets::Secrets;
use crate::store::{LockoutKey, Owner};
use crate::telemetry::{print, say};
use crate::wire::public_user::{PublicUser, personal_data};

pub async fn run(env: &Env, account: &str, all: bool) -> Result<(), BoxError> {
    let now = Clock::new(SystemTime::now).now();
    let user = match target::account(&target::users(env).await?, account).await {
        Ok(user) => user,
        Err(error) => {
            let Some(NoAccountAt(email)) = error.downcast_ref() else { return Err(error) };
            let waiting = registration(env, email, now).await;
            let waiting = waiting.unwrap_or_else(|why| {
                format!("Whether a registration is waiting is not known: {why}")
            });
            return Err(format!("{error}. {waiting}").into());
        }
    };
    // Only the JWT secret tells which sessions a replaced secret has ended.
    let sessions = match SecretSource::of_tokens(env)? {
        Some(source) => {
            Secrets::connect(source, &Http::default()).await?.working(&user.sessions, now).await?
        }
        None => user.sessions.live(now),
    };
    let show = |session: &Session| json!({"device": session.label, "createdAt": session.created_at, "expiresAt": timestamp(session.exp)});

    let mut view = if all { personal_data(&user) } else { json!(PublicUser::for_admin(&user)) };
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    view["recoveryCodesLeft"] = user.recovery_codes_left().into();
    view["mailboxProved"] = user.mailbox_proved.into();
    view["devices"] = sessions.into_iter().map(show).collect();
    let proved = Some(&user.email).filter(|_| user.has_trusted_address());
    view["firstVerifiedAddress"] = json!(user.history.first_verified_address().or(proved));
    view["history"] = json!(user.history);
    match tokio::try_join!(lockouts(env, &user, now), mailed_codes(env, &user.email, now)) {
        Ok((lockouts, codes)) => (view["lockouts"], view["mailedCodes"]) = (lockouts.into(), codes),
        Err(why) => say(format!("warning: lockouts and mailed codes are not shown: {why}")),
    }
    Ok(print(format!("{view:#}"))?)
}

async fn registration(env: &Env, email: &Email, now: Seconds) -> Result<String, BoxError> {
    let state = target::state(env).await?;
    let pending = state.pending_codes(Owner::Address(email), now).await?;
    let mailed = pending.value().registration.as_ref().filter(|it| it.grant.is_some());
    let waiting = match mailed.map(|it| timestamp(it.issued_at)) {
        Some(at) => format!("A registration is waiting, and its code was mailed at {at}"),
        None if pending.value().invitation(now).is_some() => "An invitation is waiting".into(),
        None => "No registration is waiting".into(),
    };
    Ok(format!("{waiting}. Its mailedCodes: {}", mailed_codes(env, email, now).await?))
}

/// What is left of an address's quota, and whether its codes are long.
async fn mailed_codes(env: &Env, email: &Email, now: Seconds) -> Result<Value, BoxError> {
    let state = target::state(env).await?;
    let pending = state.pending_codes(Owner::Address(email), now).await?;
    let guesses = state.wrong_guesses(email, now).await?;
    let (pending, guesses) = (pending.value(), guesses.value());
    let reserve_until = |code: &Option<Challenge>| {
        let mailed = code.as_ref().filter(|it| it.grant.is_some() && it.is_live_reserve(now));
        mailed.map(|it| timestamp(it.expires_at))
    };
    Ok(json!({
        "left": pending.sent.left(now),
        "quotaReturnsAt": pending.sent.spent_until(now).map(timestamp),
        "longResetCodeUntil": reserve_until(&pending.reset),
        "longRegistrationCodeUntil": reserve_until(&pending.registration),
        "wrongGuesses": guesses.count,
        "areLong": !guesses.allow_short_codes(),
    }))
}

/// Each of the account's counts that is locked now, with its end.
async fn lockouts(env: &Env, user: &User, now: Seconds) -> Result<Vec<Value>, BoxError> {
    let password = |network| LockoutKey::new(&user.email, Some(&user.stamp), network);
    let mut counts = vec![
        ("the password, from new networks", password(None)),
        ("two-factor setup", LockoutKey::of_setup(&user.id)),
    ];
    counts.extend(
        user.networks
            .iter()
            .map(|known| ("the password, from one of the owner's networks", password(Some(known)))),
    );
    let two_factor =
        || user.two_factor.as_ref().map(|on| LockoutKey::of_two_factor(&user.id, &on.secret));
    counts.extend(two_factor().map(|key| ("two-factor codes", key)));

    let (state, mut locked) = (target::state(env).await?, Vec::new());
    for (what, key) in counts {
        if let Err(lock) = state.lockout(&key, now).await?.value().check(now) {
            locked.push(json!({"of": what, "until": timestamp(now + lock.wait)}));
        }
    }
    if let Some(key) = two_factor()
        && state.lockout(&key, now).await?.value().failures() >= MAX_WRONG_CODES
    {
        locked
            .push(json!({"of": "the app's codes", "until": "a recovery code, or reset-two-step"}));
    }
    Ok(locked)
}

//! `show`: prints an account, without its hashes or secrets.

use std::time::SystemTime;

use serde_json::{Value, json};

use super::target::{self, NoAccountAt};
use crate::config::{Env, StartError};
use crate::domain::clock::{Clock, Seconds, timestamp};
use crate::domain::fields::email::Email;
use crate::domain::sessions::list::{LISTED, Session};
use crate::domain::user::User;
use crate::store::{LockoutKey, Owner};
use crate::telemetry::{print, say};
use crate::wire::public_user::{PublicUser, personal_data};

pub async fn run(env: &Env, account: &str, all: bool) -> Result<(), StartError> {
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
    // Any time after now will do for the expiry of tokens that were never listed.
    let sessions = user.live_sessions(LISTED, now, now + 1);
    let show = |session: &Session| json!({"device": session.label, "createdAt": session.created_at, "expiresAt": timestamp(session.token.exp)});

    let mut view = if all { personal_data(&user) } else { json!(PublicUser::for_admin(&user)) };
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    view["recoveryCodesLeft"] = user.recovery_codes_left().into();
    view["devices"] = sessions.newest_first().into_iter().map(show).collect();
    view["moreDevices"] = (now < sessions.unlisted_until).into();
    view["history"] = json!(user.history);
    match lockouts(env, &user, now).await {
        Ok(lockouts) => view["lockouts"] = lockouts.into(),
        Err(why) => say(format!("warning: lockouts are not shown: {why}")),
    }
    Ok(print(format!("{view:#}"))?)
}

async fn registration(env: &Env, email: &Email, now: Seconds) -> Result<String, StartError> {
    let state = target::state(env).await?;
    let pending = state.pending_codes(Owner::Address(email), now).await?;
    Ok(match pending.value().registration_mailed_at() {
        Some(at) => {
            format!("A registration is waiting, and its code was mailed at {}", timestamp(at))
        }
        None => "No registration is waiting".into(),
    })
}

/// Each of the account's counts that is locked now, with its end.
async fn lockouts(env: &Env, user: &User, now: Seconds) -> Result<Vec<Value>, StartError> {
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
    counts.extend(
        user.two_factor
            .iter()
            .map(|on| ("two-factor codes", LockoutKey::of_two_factor(&user.id, &on.secret))),
    );

    let (state, mut locked) = (target::state(env).await?, Vec::new());
    for (what, key) in counts {
        if let Err(lock) = state.lockout(&key, now).await?.value().check(now) {
            locked.push(json!({"of": what, "until": timestamp(now + lock.wait)}));
        }
    }
    Ok(locked)
}

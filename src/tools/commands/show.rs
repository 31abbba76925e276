//! `show`: prints an account, without its hashes or secrets.

use serde_json::{Value, json};

use super::target::{NO_ACCOUNT, Target};
use super::waiting;
use crate::config::{BoxError, SecretSource};
use crate::domain::clock::{Clock, Seconds, timestamp};
use crate::domain::codes::challenge::Challenge;
use crate::domain::fields::email::Email;
use crate::domain::sessions::list::Session;
use crate::domain::two_factor::MAX_WRONG_CODES;
use crate::domain::user::User;
use crate::services::aws::Http;
use crate::services::secrets::Secrets;
use crate::store::{LockoutKey, Subject};
use crate::telemetry::{print, say};
use crate::wire::public_user::{PublicUser, personal_data};

pub async fn run(target: &Target<'_>, account: &str, all: bool) -> Result<(), BoxError> {
    let now = Clock::system().now();
    if let Some(address) = waiting::free_address(target, account).await? {
        return show_free_address(target, &address, now).await;
    }
    let user = target.account(account).await?;
    // Only the JWT secret tells which sessions a replaced secret has revoked.
    let sessions = match SecretSource::of_tokens(target.env)? {
        Some(source) => {
            Secrets::connect(source, &Http::default())
                .await?
                .sessions_still_valid(&user.sessions)
                .await?
        }
        None => user.sessions.live(now),
    };
    let show = |session: &Session| {
        json!({
            "device": session.label,
            "createdAt": session.created_at,
            "lastActiveAt": session.active_at(),
            "expiresAt": timestamp(session.exp),
        })
    };

    let mut view = if all { personal_data(&user) } else { json!(PublicUser::for_admin(&user)) };
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    view["recoveryCodesLeft"] = user.recovery_codes_left().into();
    view["mailboxProved"] = user.mailbox_proved.into();
    view["devices"] = sessions.into_iter().map(show).collect();
    let present = (&user.email, user.has_trusted_address());
    let (first_address, was_verified) = user.history.first_address().unwrap_or(present);
    view["firstAddress"] = json!({"email": first_address, "verified": was_verified});
    let proved = Some(&user.email).filter(|_| user.has_trusted_address());
    view["firstVerifiedAddress"] = json!(user.history.first_verified_address().or(proved));
    view["history"] = json!(user.history);
    match tokio::try_join!(lockouts(target, &user, now), mailed_codes(target, &user.email, now)) {
        Ok((lockouts, codes)) => (view["lockouts"], view["mailedCodes"]) = (lockouts.into(), codes),
        Err(why) => say(format!("warning: lockouts and mailed codes are not shown: {why}")),
    }
    Ok(print(format!("{view:#}"))?)
}

async fn show_free_address(
    target: &Target<'_>,
    email: &Email,
    now: Seconds,
) -> Result<(), BoxError> {
    let unknown =
        |why| format!("{NO_ACCOUNT}. Whether a registration is waiting is not known: {why}");
    let waiting = waiting::at(target, email).await.map_err(unknown)?;
    let codes = mailed_codes(target, email, now).await?;
    let Some(waiting) = waiting else {
        return Err(
            format!("{NO_ACCOUNT}. No registration is waiting. Its mailedCodes: {codes}").into()
        );
    };
    say("This address has no account yet. This is what waits there for its code.");
    let mut view = json!(waiting);
    view["mailedCodes"] = codes;
    Ok(print(format!("{view:#}"))?)
}

/// What is left of an address's quota, and whether its codes are long.
async fn mailed_codes(target: &Target<'_>, email: &Email, now: Seconds) -> Result<Value, BoxError> {
    let state = target.state()?;
    let pending = state.pending_codes(Subject::Address(email)).await?;
    let guesses = state.wrong_guesses(email).await?;
    let (pending, guesses) = (pending.value(), guesses.value());
    let reserve_until = |code: &Option<Challenge>| {
        let mailed =
            code.as_ref().filter(|code| code.unlocks.is_some() && code.is_live_reserve(now));
        mailed.map(|code| timestamp(code.expires_at))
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
async fn lockouts(target: &Target<'_>, user: &User, now: Seconds) -> Result<Vec<Value>, BoxError> {
    let mut counts = vec![
        ("the password, from new networks", LockoutKey::Password(user, None)),
        ("two-factor setup", LockoutKey::Setup(user)),
    ];
    let known = user.networks.iter().map(|network| LockoutKey::Password(user, Some(network)));
    counts.extend(known.map(|key| ("the password, from one of the owner's networks", key)));
    counts.extend(
        user.two_factor.iter().map(|on| ("two-factor codes", LockoutKey::TwoFactor(user, on))),
    );

    let (state, mut locked) = (target.state()?, Vec::new());
    for (what, key) in counts {
        let count = state.lockout(key).await?;
        if let Err(lock) = count.value().check(now) {
            locked.push(json!({"of": what, "until": timestamp(now + lock.wait)}));
        }
        if matches!(key, LockoutKey::TwoFactor(..)) && count.value().failures() >= MAX_WRONG_CODES {
            let until = "a recovery code, or reset-two-step";
            locked.push(json!({"of": "the app's codes", "until": until}));
        }
    }
    Ok(locked)
}

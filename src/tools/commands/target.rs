//! What a command works on: the table in `USERS_TABLE` or else the local store, and the account
//! that it names.

use std::fmt;
use std::time::SystemTime;

use crate::account::imported;
use crate::config::{BoxError, Env, address, page_url, sender, table_name};
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::user::{User, UserId};
use crate::services::aws::{self, Http};
use crate::services::mail::{Mailer, Transport};
use crate::store::deletions::Tombstone;
use crate::store::{self, State, Users};
use crate::telemetry::say;
use crate::tools::local;

pub const CHANGED_MEANWHILE: &str =
    "the account changed, moved or was deleted just now; look it up with `show`";

#[derive(thiserror::Error)]
#[error("no account has this address; if it has moved, find it with `list --search`")]
pub struct NoAccountAt(pub Email);

/// An address has no `Debug`, so that none reaches a log.
impl fmt::Debug for NoAccountAt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("NoAccountAt")
    }
}

/// Names the store, which every command prints. A failed shell substitution leaves `USERS_TABLE`
/// blank, and the command would then silently use the local one.
pub fn name(env: &Env) -> String {
    match env.get("USERS_TABLE") {
        Some(table) => format!("the DynamoDB table {}", table.trim()),
        None => format!(
            "the local one, {}, as USERS_TABLE is unset or blank",
            local::DataDir::of(env).database().display()
        ),
    }
}

pub async fn users(env: &Env) -> Result<Users, BoxError> {
    match env.parse("USERS_TABLE", table_name)? {
        Some(table) => {
            Ok(Users::new(store::client(&aws::from_env(&Http::default()).await?), table))
        }
        None => local::users(env).await,
    }
}

/// With a deployed table, notices need `MAIL_FROM`: nobody would read them in this machine's
/// outbox.
pub async fn mailer(env: &Env) -> Result<Mailer, BoxError> {
    let clock = Clock::new(SystemTime::now);
    let transport = match env.parse("MAIL_FROM", sender)? {
        Some(from) => Transport::new(Some(from), None, &aws::from_env(&Http::default()).await?),
        None if env.get("USERS_TABLE").is_none() => {
            Transport::Outbox(local::DataDir::of(env).outbox())
        }
        None => Transport::Unset,
    };
    let support = env.parse("SUPPORT_EMAIL", address)?;
    Ok(Mailer { transport, support, account_url: env.parse("ACCOUNT_URL", page_url)?, clock })
}

/// The account that an address or an id names. It tells the operator both.
pub async fn account(users: &Users, email_or_id: &str) -> Result<User, BoxError> {
    let user = if let Ok(id) = UserId::parse(&email_or_id.into()) {
        by_id(users, &id).await?
    } else if let Ok(email) = Email::parse_known(&email_or_id.into()) {
        let user = imported::find_by_mailbox(users, &email).await?;
        user.ok_or(NoAccountAt(email))?
    } else {
        return Err("ACCOUNT must be a valid address, or an id of 24 hex digits".into());
    };
    say(format!("account: {} (id {})", user.email.as_str(), user.id.as_str()));
    Ok(user)
}

async fn by_id(users: &Users, id: &UserId) -> Result<User, BoxError> {
    // This read also finds out if the table is no users table, which the index would not say.
    users.ping().await?;
    if let Some(user) = users.find_by_id(id).await? {
        return Ok(user);
    }
    Err(match users.tombstone(id).await? {
        Some(Tombstone { deleted_at, deleted_by }) => {
            let by = deleted_by.map(|name| format!(" by {name}")).unwrap_or_default();
            format!("the account with this id was deleted at {deleted_at}{by}").into()
        }
        None => "no account has this id; check it, or give the address".into(),
    })
}

/// Ends the registration code of the address that an account leaves. That code is usually spent
/// already, so a failure is no more than a warning.
pub async fn forget_registration(state: &Result<State, BoxError>, user: &User) {
    let now = Clock::new(SystemTime::now).now();
    let outcome = match state {
        Ok(state) => {
            state.forget_registration(user, now).await.map_err(|outage| outage.to_string())
        }
        Err(error) => Err(error.to_string()),
    };
    if let Err(error) = outcome {
        say(format!("warning: a registration code for that address may still work: {error}"));
    }
}

pub async fn state(env: &Env) -> Result<State, BoxError> {
    match env.parse("STATE_TABLE", table_name)? {
        Some(table) => {
            Ok(State::new(store::client(&aws::from_env(&Http::default()).await?), table))
        }
        None if env.get("USERS_TABLE").is_none() => local::state(env),
        None => Err("STATE_TABLE is not set".into()),
    }
}

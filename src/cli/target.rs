//! The table that a command works on: the one in `USERS_TABLE`, or else the local store's.

use std::time::SystemTime;

use crate::account::imported;
use crate::config::{Env, StartError, sender, table_name};
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::user::User;
use crate::events::webhook::Webhook;
#[cfg(feature = "local")]
use crate::local;
use crate::services::aws::{self, Http};
use crate::services::mail::{Mailer, Way};
use crate::store::{self, Users};

pub const CHANGED_MEANWHILE: &str =
    "the account moved or was deleted just now; look it up with `show`";

/// A helper that failed leaves `USERS_TABLE` blank, so the operator is always told.
pub fn name(env: &Env) -> String {
    match env.get("USERS_TABLE") {
        Some(table) => format!("the DynamoDB table {}", table.trim()),
        #[cfg(feature = "local")]
        None => format!(
            "the local one, {}, as USERS_TABLE is unset or blank",
            local::DataDir::of(env).database().display()
        ),
        #[cfg(not(feature = "local"))]
        None => "none".to_owned(),
    }
}

pub async fn users(env: &Env) -> Result<Users, StartError> {
    match env.parse("USERS_TABLE", table_name)? {
        Some(table) => {
            Ok(Users::new(store::client(&aws::from_env(&Http::default()).await?), table))
        }
        #[cfg(feature = "local")]
        None => local::users(env),
        #[cfg(not(feature = "local"))]
        None => Err("USERS_TABLE is not set".into()),
    }
}

/// A deployed table's notices never go to this machine's outbox, where nobody would get them.
pub async fn mailer(env: &Env) -> Result<Mailer, StartError> {
    let clock = Clock::new(SystemTime::now);
    let way = match env.parse("MAIL_FROM", sender)? {
        Some(from) => Way::new(Some(from), None, &aws::from_env(&Http::default()).await?),
        #[cfg(feature = "local")]
        None if env.get("USERS_TABLE").is_none() => Way::Outbox(local::DataDir::of(env).outbox()),
        None => Way::Unset,
    };
    Ok(Mailer { way, clock })
}

pub async fn webhook(env: &Env) -> Result<Webhook, StartError> {
    Ok(Webhook::of(env).await?.ok_or("WEBHOOK_URL is not set")?)
}

pub async fn account(users: &Users, email: &str) -> Result<User, StartError> {
    let email = Email::parse_known(&email.into()).map_err(|_| "EMAIL is not a valid address")?;
    Ok(imported::find_by_mailbox(users, &email)
        .await?
        .ok_or("no account has this address; check it, or register it first")?)
}

//! `show`.

use std::io::{Write, stdout};

use serde_json::json;

use super::target;
use crate::config::{Env, StartError};
use crate::domain::outage::Outage;
use crate::domain::user::{User, UserId};
use crate::store::Users;
use crate::wire::public_user::PublicUser;

pub async fn run(env: &Env, email_or_id: &str) -> Result<(), StartError> {
    let users = target::users(env).await?;
    let user = match UserId::parse(&email_or_id.into()) {
        Ok(id) => {
            by_id(&users, &id).await?.ok_or("no account has this id; it may have been deleted")?
        }
        Err(_) if email_or_id.contains('@') => target::account(&users, email_or_id).await?,
        Err(_) => return Err("give an address, or an id of 24 hex digits".into()),
    };
    let mut view = json!(PublicUser::for_admin(&user));
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    Ok(writeln!(stdout(), "{view:#}")?)
}

/// A table has no index until a server of this release has started on it, or after a restore.
async fn by_id(users: &Users, id: &UserId) -> Result<Option<User>, Outage> {
    if let Ok(found) = users.find_by_id(id).await {
        return Ok(found);
    }
    users.ping().await?;
    let mut after = None;
    loop {
        let (page, next) = users.page(after.as_deref(), 1000).await?;
        match page.into_iter().find(|user| user.id == *id) {
            None if next.is_some() => after = next,
            found => return Ok(found),
        }
    }
}

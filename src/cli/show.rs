//! `show`.

use std::io::{Write, stdout};

use serde_json::json;

use super::target;
use crate::config::{Env, StartError};
use crate::domain::user::UserId;
use crate::wire::public_user::PublicUser;

pub async fn run(env: &Env, email_or_id: &str) -> Result<(), StartError> {
    let users = target::users(env).await?;
    let user = match UserId::parse(&email_or_id.into()) {
        Ok(id) => {
            users.ping().await?;
            users
                .find_by_id(&id)
                .await?
                .ok_or("no account has this id; it may have been deleted")?
        }
        Err(_) if email_or_id.contains('@') => target::account(&users, email_or_id).await?,
        Err(_) => return Err("give an address, or an id of 24 hex digits".into()),
    };
    let mut view = json!(PublicUser::for_admin(&user));
    view["hasPassword"] = user.credential().is_some().into();
    view["hasGoogle"] = user.google_id.is_some().into();
    Ok(writeln!(stdout(), "{view:#}")?)
}

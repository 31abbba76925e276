//! `disable` and `enable`: stop an account from signing in, or let it again.

use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::administer;
use crate::config::{Env, StartError};

pub async fn run(env: &Env, account: &str, active: bool, reason: Reason) -> Result<(), StartError> {
    let users = target::users(env).await?;
    let user = target::account(&users, account).await?;
    let by = reason.given_for(if active { "enable" } else { "disable" }, env);
    administer::set_active(&users, user, active, &by).await?.ok_or(CHANGED_MEANWHILE)?;
    Ok(())
}

//! `delete`: deletes an account, as an admin's deletion does.

use super::confirm::Confirmation;
use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::administer;
use crate::config::{Env, StartError};
use crate::domain::user::Role;
use crate::telemetry::say;

pub async fn run(
    env: &Env,
    account: &str,
    confirmation: Confirmation,
    reason: Reason,
) -> Result<(), StartError> {
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    if user.role == Role::Admin {
        return Err("this account is an admin's; make it a customer with set-role first".into());
    }
    let name = user.full_name();
    confirmation.ask(&format!(
        "This deletes the account of {name}. A receiver of events erases its data too."
    ))?;

    target::forget_registration(&target::state(env).await, &user.email).await;
    if !administer::delete(&users, &mailer, &user, &reason.given_for("delete", env)).await? {
        return Err(CHANGED_MEANWHILE.into());
    }
    say("deleted");
    Ok(())
}

//! `set-role`: sets an account's role. This is how the first admin is made.

use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::administer;
use crate::config::{Env, StartError};
use crate::domain::user::Role;
use crate::telemetry::say;

pub async fn run(env: &Env, account: &str, role: &str, reason: Reason) -> Result<(), StartError> {
    let role =
        Role::parse(&role.into()).map_err(|_| "ROLE must be customer, moderator or admin")?;
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    administer::set_role(&users, &mailer, &user, role, &reason.given_for("set-role", env))
        .await?
        .ok_or(CHANGED_MEANWHILE)?;
    if role != Role::Customer && !user.is_email_verified {
        say(
            "warning: this address is not verified, so anyone may have registered it. Have its owner \
             verify it in Mi cuenta, or through send-verification and verify-email",
        );
    }
    Ok(())
}

//! `reset-two-step`: turns two-factor off for someone who has lost their phone and recovery codes.

use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::config::{Env, StartError};
use crate::services::mail::Notice;
use crate::telemetry::{self, say};

pub async fn run(env: &Env, account: &str, reason: Reason) -> Result<(), StartError> {
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    if user.two_factor.is_none() {
        say("This account's two-factor authentication is off already, so nothing was changed.");
        return Ok(());
    }
    let by = reason.given_for("reset-two-step", env);
    let user = users.reset_two_factor(&user, &by).await?.ok_or(CHANGED_MEANWHILE)?;
    telemetry::audit_by("two_step_disabled", &user.id, by.in_the_log());
    mailer.notify(&user, Notice::TwoFactorOff).await;
    Ok(())
}

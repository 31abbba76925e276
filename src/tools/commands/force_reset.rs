//! `force-reset`: shuts out whoever has an account's password, until its owner sets a new one.

use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::config::{Env, StartError};
use crate::domain::user::Provider;
use crate::services::mail::Notice;
use crate::telemetry::{self, say};

pub async fn run(env: &Env, account: &str, reason: Reason) -> Result<(), StartError> {
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    // The placeholder password ends too, and it is all that marks an imported Google user.
    let placeholder = user.possible_placeholder();
    let by_google = placeholder.is_some_and(|hash| hash.is_of_placeholder().unwrap_or(false));
    let provider = if by_google { Provider::Google } else { user.provider };
    let by = reason.given_for("force-reset", env);
    let user = users.force_reset(&user, provider, &by).await?.ok_or(CHANGED_MEANWHILE)?;
    telemetry::audit_by("password_ended", &user.id, by.in_the_log());
    mailer.notify(&user, Notice::PasswordEndedBySupport).await;
    say("Its password and tokens have ended. Its owner now gets in by a password reset.");
    Ok(())
}

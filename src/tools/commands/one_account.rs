//! The small commands that change one account.

use super::confirm::Confirmation;
use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::administer;
use crate::config::{BoxError, Env};
use crate::domain::user::{Provider, Role, UserId};
use crate::services::mail::Notice;
use crate::telemetry::{self, say};

/// This is how the first admin is made.
pub async fn set_role(
    env: &Env,
    account: &str,
    role: &str,
    reason: Reason,
) -> Result<(), BoxError> {
    let role =
        Role::parse(&role.into()).map_err(|_| "ROLE must be customer, moderator or admin")?;
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    if role > user.role && !user.mailbox_proved && UserId::parse(&account.into()).is_err() {
        return Err("this account has not proved its mailbox, so anyone may have registered it. Have its user \
                    verify it in Mi cuenta, or through send-verification and verify-email. If you know whose it \
                    is, name it by its id".into());
    }
    let by = reason.given_for("set-role", env);
    administer::set_role(&users, &mailer, user, role, &by).await?.ok_or(CHANGED_MEANWHILE)?;
    Ok(())
}

pub async fn set_active(
    env: &Env,
    account: &str,
    active: bool,
    reason: Reason,
) -> Result<(), BoxError> {
    let users = target::users(env).await?;
    let user = target::account(&users, account).await?;
    let by = reason.given_for(if active { "enable" } else { "disable" }, env);
    administer::set_active(&users, user, active, &by).await?.ok_or(CHANGED_MEANWHILE)?;
    Ok(())
}

/// For someone who has lost their phone and their recovery codes.
pub async fn reset_two_factor(env: &Env, account: &str, reason: Reason) -> Result<(), BoxError> {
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

/// Shuts out whoever has the password, until the account's user sets a new one.
pub async fn force_reset(env: &Env, account: &str, reason: Reason) -> Result<(), BoxError> {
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
    say(
        "Its password is erased and its tokens are revoked. Its user now gets in by a password reset.",
    );
    Ok(())
}

pub async fn delete(
    env: &Env,
    account: &str,
    confirmation: Confirmation,
    reason: Reason,
) -> Result<(), BoxError> {
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    if user.role == Role::Admin {
        return Err("this account is an admin's; make it a customer with set-role first".into());
    }
    let name = user.full_name();
    confirmation.ask(&format!(
        "This deletes the account of {name}. A receiver of events erases its data too."
    ))?;

    target::forget_registration(&target::state(env).await, &user).await;
    if !administer::delete(&users, &mailer, &user, &reason.given_for("delete", env)).await? {
        return Err(CHANGED_MEANWHILE.into());
    }
    say("deleted");
    Ok(())
}

//! `set-email`: gives an account to the owner of another address, after a lost mailbox.

use super::confirm::Confirmation;
use super::reason::Reason;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::imported;
use crate::config::{BoxError, Env, blocked_domains};
use crate::domain::fields::email::Email;
use crate::domain::fields::mail_domain::refuse_blocked;
use crate::domain::fields::typos;
use crate::domain::user::User;
use crate::services::mail::Notice;
use crate::store::Moved;
use crate::telemetry::{self, say};

pub async fn run(
    env: &Env,
    account: &str,
    address: &str,
    confirmation: Confirmation,
    reason: Reason,
) -> Result<(), BoxError> {
    let to = new_address(env, address)?;
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let user = target::account(&users, account).await?;
    if user.email == to {
        return Err("the account has this address already, so nothing was changed; force-reset ends its password and tokens".into());
    }
    if let Some(holder) =
        imported::find_by_mailbox(&users, &to).await?.filter(|it| it.id != user.id)
    {
        let id = holder.id.as_str();
        return Err(format!("the account {id} has that address; move or delete that one first, or choose another address").into());
    }
    confirmation.ask(&plan(&user, &to))?;

    let by = reason.given_for("set-email", env);
    let moved = match users.set_email(&user, &to, &by).await? {
        Moved::Yes(moved) => moved,
        Moved::AddressTaken => {
            return Err("that address was taken just now, so the account stays at its own, but its password and tokens have ended; look the address up with `show`".into());
        }
        Moved::Revoked => return Err(CHANGED_MEANWHILE.into()),
    };
    telemetry::audit_by("email_changed", &user.id, by.in_the_log());
    let state = target::state(env).await;
    tokio::join!(
        target::forget_registration(&state, &user),
        mailer.notify(&user, Notice::MovedAwayBySupport),
        mailer.notify(&moved, Notice::MovedHereBySupport),
    );
    say(format!(
        "moved to {}. Its user now gets in by a password reset at that address.",
        to.as_str()
    ));
    Ok(())
}

pub fn new_address(env: &Env, address: &str) -> Result<Email, BoxError> {
    let email = Email::parse(&address.into())
        .map_err(|_| "ADDRESS must be a valid address that mail can reach")?;
    if let Err(error) = typos::refuse_impossible(&email) {
        let advice = error.suggestion.map_or("check it".into(), |it| format!("did you mean {it}?"));
        return Err(format!("ADDRESS cannot exist; {advice}").into());
    }
    refuse_blocked(&blocked_domains(env), &email)
        .map_err(|_| "ADDRESS is at one of BLOCKED_EMAIL_DOMAINS; choose another")?;
    Ok(email)
}

fn plan(user: &User, to: &Email) -> String {
    let mut plan = format!(
        "This moves the account of {} to {}, with its id and data.\n\
         Its password, tokens, mailed codes, invitations, Google link and known networks end.",
        user.full_name(),
        to.as_str(),
    );
    if user.two_factor.is_some() {
        plan += "\nTwo-factor stays on. If the user has no code, or did not turn it on, run reset-two-step too.";
    }
    if !user.is_active {
        plan += "\nThe account stays disabled until you run enable.";
    }
    if let Some(meant) = typos::refuse_likely_typo(to).err().and_then(|error| error.suggestion) {
        plan += &format!("\nThat address looks mistyped. Did you mean {meant}?");
    }
    plan
}

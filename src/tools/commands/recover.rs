//! `recover`: gives a stolen account back to its user, whatever the thief does meanwhile.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use clap::Args;
use serde_json::Value;

use super::confirm::Confirmation;
use super::reason::Reason;
use super::{set_email, target};
use crate::account::{administer, imported};
use crate::config::{BoxError, Env};
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::user::{Role, User, UserId};
use crate::services::mail::{Mailer, Notice};
use crate::store::{Moved, Recovery, Summary, Users};
use crate::telemetry::{self, print, say};
use crate::tools::transfer::source;
use crate::tools::transfer::writer::each_summary;

/// A round fails only if the thief has just moved the account, or registered its address again.
const MAX_ROUNDS: usize = 8;
const IS_DELETED: &str = "to bring it back, give its id and --backup";

#[derive(Args)]
pub struct Options {
    account: String,
    /// The user's address. An account that has moved needs it
    #[arg(long, value_name = "ADDRESS")]
    to: Option<String>,
    /// Also turn two-factor authentication off
    #[arg(long)]
    reset_two_step: bool,
    /// For a deleted account: an export that has it
    #[arg(long, value_name = "FILE")]
    backup: Option<PathBuf>,
    #[command(flatten)]
    confirmation: Confirmation,
    #[command(flatten)]
    reason: Reason,
}

pub async fn run(env: &Env, options: Options) -> Result<(), BoxError> {
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let state = target::state(env).await?;
    let backup = match &options.backup {
        Some(file) => Some(line_in(file, &options.account, &users).await?),
        None => None,
    };
    let user = match &backup {
        Some(line) => serde_json::from_value(line.clone())?,
        None => target::account(&users, &options.account)
            .await
            .map_err(|error| format!("{error}. If it was deleted: {IS_DELETED}"))?,
    };
    let to = destination(env, &user, options.to.as_deref())?;
    let squatter = squatter_at(&users, &to, &user).await?;
    options.confirmation.ask(&plan(&user, &to, squatter.as_ref(), options.reset_two_step))?;

    let by = options.reason.given_for("recover", env);
    let recovery = Recovery { to, ends_two_factor: options.reset_two_step, by };
    let (before, after) = recover(&users, &mailer, user, backup.as_ref(), &recovery).await?;
    telemetry::audit_by("recovered", &after.id, recovery.by.in_the_log());
    notify(&mailer, &before, &after).await;
    say(format!(
        "recovered. Its user now gets in by a password reset at {}.",
        after.email.as_str()
    ));
    if after.two_factor.is_some() {
        say(
            "Two-factor is on. If its user did not turn it on, run this again with --reset-two-step.",
        );
    }

    let cleared = state.forget_codes(&after, Clock::new(SystemTime::now).now()).await;
    let named = name_roles(&users, &after).await;
    let finished = cleared.map_err(BoxError::from).and(named);
    Ok(finished.map_err(|error| {
        format!("the account is recovered, but {error}; run this again to finish")
    })?)
}

/// The account's last line in the file.
async fn line_in(file: &Path, account: &str, users: &Users) -> Result<Value, BoxError> {
    let id = UserId::parse(&account.into()).map_err(|_| "with --backup, ACCOUNT must be an id")?;
    if users.tombstone(&id).await?.is_none() {
        return Err("no deleted account has this id; leave --backup out".into());
    }
    let input =
        File::open(file).map_err(|error| format!("cannot open {}: {error}", file.display()))?;
    let candidates =
        source::open(file, Box::new(input), false)?.filter_map(|record| record.content.ok());
    let line = candidates.filter(|it| it.id == id && it.email.is_some()).last();
    Ok(line.ok_or("the backup has no readable line of this account")?.item)
}

fn destination(env: &Env, user: &User, given: Option<&str>) -> Result<Email, BoxError> {
    let Some(given) = given else {
        if user.history.moved_at().is_some() {
            return Err("this account has moved, so its address may be the thief's. Nothing was changed: name the user's with --to".into());
        }
        return Ok(user.email.clone());
    };
    if Email::parse_known(&given.into()).is_ok_and(|it| it == user.email) {
        return Ok(user.email.clone());
    }
    let to = set_email::new_address(env, given)?;
    if user.history.distrusts(&to) {
        return Err("an earlier recovery took this account from that address, so whoever asks may be the thief. Nothing was changed. If that recovery was wrong, use set-email".into());
    }
    Ok(to)
}

/// An account that was never verified and stands at the user's address, as a thief leaves one there.
/// Any other is not ours to remove.
async fn squatter_at(users: &Users, to: &Email, user: &User) -> Result<Option<User>, BoxError> {
    match imported::find_by_mailbox(users, to).await?.filter(|it| it.id != user.id) {
        Some(holder) if !holder.may_be_squatted || holder.role == Role::Admin => {
            let id = holder.id.as_str();
            Err(format!("the account {id} has that address; move or delete that one, or choose another address, and run this again").into())
        }
        holder => Ok(holder),
    }
}

fn plan(user: &User, to: &Email, squatter: Option<&User>, ends_two_factor: bool) -> String {
    let mut plan = format!(
        "This gives the account of {} to whoever reads {}, and enables it.\n\
         Its password, tokens, mailed codes, invitations, Google link and known networks end.",
        user.full_name(),
        to.as_str(),
    );
    if let Some(first) = user.history.first_verified_address().filter(|it| *it != to) {
        plan += &format!("\nThat is not its first verified address, which is {}.", first.as_str());
    }
    if let Some(squatter) = squatter {
        let (name, id) = (squatter.full_name(), squatter.id.as_str());
        plan += &format!(
            "\nIt deletes the account of {name} (id {id}), which is at that address and was never verified."
        );
    }
    plan + match (ends_two_factor, user.two_factor.is_some()) {
        (true, _) => "\nTwo-factor ends too.",
        (false, true) => "\nTwo-factor stays on.",
        (false, false) => "",
    }
}

/// Returns the account as it was just before, and as it is.
async fn recover(
    users: &Users,
    mailer: &Mailer,
    mut user: User,
    backup: Option<&Value>,
    recovery: &Recovery,
) -> Result<(User, User), BoxError> {
    for _ in 0..MAX_ROUNDS {
        if let Some(squatter) = squatter_at(users, &recovery.to, &user).await?
            && administer::delete(users, mailer, &squatter, &recovery.by).await?
        {
            say(format!(
                "deleted the unverified account {}, which had the address",
                squatter.id.as_str()
            ));
        }
        let outcome = match backup {
            Some(line) => users.recover_deleted(line, recovery).await?,
            None => users.recover(&user, recovery).await?,
        };
        match outcome {
            Moved::Yes(recovered) => return Ok((user, *recovered)),
            Moved::Revoked if backup.is_some() => {
                return Err(
                    "someone has just restored this account; run this again without --backup"
                        .into(),
                );
            }
            Moved::Revoked | Moved::AddressTaken if backup.is_none() => {
                let found = users.find_by_id(&user.id).await?;
                user = found.ok_or(format!(
                    "the account has just moved or been deleted. Run this again; {IS_DELETED}"
                ))?;
            }
            _ => {}
        }
    }
    Err("the account or its address kept changing, and it is not recovered; run this again".into())
}

async fn notify(mailer: &Mailer, before: &User, after: &User) {
    if before.email == after.email {
        mailer.notify(after, Notice::PasswordEndedBySupport).await;
    } else {
        mailer.notify(before, Notice::MovedAwayBySupport).await;
        mailer.notify(after, Notice::MovedHereBySupport).await;
    }
    if before.two_factor.is_some() && after.two_factor.is_none() {
        mailer.notify(after, Notice::TwoFactorOff).await;
    }
}

/// A thief's admin can make further ones, and hide who made it. So if there may be any, all are named.
async fn name_roles(users: &Users, recovered: &User) -> Result<(), BoxError> {
    let mut staff = Vec::new();
    each_summary(users, |account| {
        staff.extend(Some(account).filter(|it| it.role != Role::Customer && it.id != recovered.id));
        Ok::<_, BoxError>(())
    })
    .await?;
    let is_by_it =
        |it: &Summary| it.history.role_given().is_some_and(|(by, _)| by == recovered.id.as_str());
    if recovered.history.role_given().is_none()
        && recovered.role == Role::Customer
        && !staff.iter().any(is_by_it)
    {
        return Ok(());
    }
    for account in &staff {
        let (by, at) =
            account.history.role_given().unwrap_or(("someone unknown", "an unknown time"));
        let by = if is_by_it(account) { "THIS ACCOUNT" } else { by };
        let (id, address, role) =
            (account.id.as_str(), account.email.as_str(), account.role.as_str());
        print(format!("{id}  {address}  {role}, by {by} at {at}"))?;
    }
    say(format!(
        "Other accounts with a role: {}. Take away with set-role any that the thief gave.",
        staff.len()
    ));
    Ok(())
}

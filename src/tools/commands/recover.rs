//! `recover`: gives a stolen account back to its user, whatever the thief does meanwhile.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::Value;

use super::arguments::{Account, Confirmation};
use super::one_account::{ALL_IS_REVOKED, new_address};
use super::target::Target;
use crate::account::administer::Admin;
use crate::account::imported;
use crate::config::{BoxError, Env};
use crate::domain::fields::email::Email;
use crate::domain::history::Action;
use crate::domain::user::{Role, User, UserId};
use crate::services::mail::Notice;
use crate::store::{Moved, Users};
use crate::telemetry::{print, say};
use crate::tools::transfer::scan::{Summary, each_summary};
use crate::tools::transfer::source;

/// A round fails only if the thief has just moved the account, or registered its address again.
const MAX_ROUNDS: usize = 8;
const IS_DELETED: &str = "to bring it back, give its id and --backup";
const RESTORED_MEANWHILE: &str =
    "someone has just restored this account; run this again without --backup";

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    account: Account,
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
}

pub async fn run(target: &Target<'_>, options: Options) -> Result<(), BoxError> {
    let (Account { account, reason }, users) = (options.account, &target.users);
    let (admin, state) = (target.admin("recover", reason).await?, target.state()?);
    let (user, backup) = match &options.backup {
        Some(file) => {
            let line = line_in(file, &account, users).await?;
            (serde_json::from_value(line.clone())?, Some(line))
        }
        None => {
            let found = target.account(&account).await;
            (found.map_err(|error| format!("{error}. If it was deleted: {IS_DELETED}"))?, None)
        }
    };
    let to = destination(target.env, &user, options.to.as_deref())?;
    let squatter = squatter_at(users, &to, &user).await?;
    options.confirmation.ask(&plan(&user, &to, squatter.as_ref(), options.reset_two_step))?;

    let action = Action::Recovered { to: to.clone(), resets_two_factor: options.reset_two_step };
    let (before, after) = recover(&admin, user, backup.as_ref(), &to, &action).await?;
    if before.email != after.email {
        target.forget_registration(&before).await;
    }
    admin.report(&action, &before, &after).await;
    say(format!("recovered. Its user now gets in by a password reset at {}.", to.as_str()));
    if after.two_factor.is_some() {
        say(
            "Two-factor is on. If its user did not turn it on, run this again with --reset-two-step.",
        );
    } else if before.two_factor.is_some() {
        admin.mailer.notify(&after, Notice::TwoFactorOff).await;
    }

    let cleared = state.forget_codes(&after).await.map_err(BoxError::from);
    let unfinished = |why| format!("the account is recovered, but {why}; run this again to finish");
    Ok(cleared.and(name_roles(users, &after).await).map_err(unfinished)?)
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
    let line = candidates.filter(|line| line.id == id && line.email.is_some()).last();
    Ok(line.ok_or("the backup has no readable line of this account")?.item)
}

fn destination(env: &Env, user: &User, given: Option<&str>) -> Result<Email, BoxError> {
    let Some(given) = given else {
        if user.history.moved_at().is_some() {
            return Err("this account has moved, so its address may be the thief's. Nothing was changed: name the user's with --to".into());
        }
        return Ok(user.email.clone());
    };
    if Email::parse_known(&given.into()).is_ok_and(|email| email == user.email) {
        return Ok(user.email.clone());
    }
    let to = new_address(env, given)?;
    if user.history.distrusts(&to) {
        return Err("an earlier recovery took this account from that address, so whoever asks may be the thief. Nothing was changed. If that recovery was wrong, use set-email".into());
    }
    Ok(to)
}

/// An account that was never verified and stands at the user's address, as a thief leaves one there.
/// Any other is not ours to remove.
async fn squatter_at(users: &Users, to: &Email, user: &User) -> Result<Option<User>, BoxError> {
    match imported::find_by_mailbox(users, to).await?.filter(|holder| holder.id != user.id) {
        Some(holder) if !holder.may_be_squatted || holder.role == Role::Admin => {
            let id = holder.id.as_str();
            Err(format!("the account {id} has that address; move or delete that one, or choose another address, and run this again").into())
        }
        holder => Ok(holder),
    }
}

fn plan(user: &User, to: &Email, squatter: Option<&User>, resets_two_factor: bool) -> String {
    let (name, address) = (user.full_name(), to.as_str());
    let mut plan =
        format!("This gives the account of {name} to whoever reads {address}, and enables it.\n");
    plan += ALL_IS_REVOKED;
    if let Some((first, false)) = user.history.first_address() {
        plan += &format!(
            "\nIts first address was {}, unverified. That may be the user's, or a typo that the user corrected, \
             so an answer from either address proves nothing.",
            first.as_str()
        );
    }
    if let Some(first) = user.history.first_verified_address().filter(|first| *first != to) {
        plan += &format!("\nThat is not its first verified address, which is {}.", first.as_str());
    }
    if let Some(squatter) = squatter {
        let (name, id) = (squatter.full_name(), squatter.id.as_str());
        plan += &format!(
            "\nIt deletes the account of {name} (id {id}), which is at that address and was never verified."
        );
    }
    plan + match (resets_two_factor, user.two_factor.is_some()) {
        (true, _) => "\nTwo-factor is turned off too.",
        (false, true) => "\nTwo-factor stays on.",
        (false, false) => "",
    }
}

/// Returns the account as it was just before, and as it is. One write makes it active, at the user's
/// address and with no way in but a reset, so a thief has no moment between steps.
async fn recover(
    admin @ Admin { users, actor, .. }: &Admin,
    mut user: User,
    backup: Option<&Value>,
    to: &Email,
    action: &Action,
) -> Result<(User, User), BoxError> {
    for _ in 0..MAX_ROUNDS {
        if let Some(squatter) = squatter_at(users, to, &user).await?
            && admin.delete(&squatter).await?
        {
            let id = squatter.id.as_str();
            say(format!("deleted the unverified account {id}, which had the address"));
        }
        let outcome = if let Some(line) = backup {
            users.recover_deleted(line, to, action, actor).await?
        } else if user.email == *to {
            let recovered = users.administer(&user, action, actor).await?;
            recovered.map_or(Moved::Revoked, |user| Moved::Yes(user.into()))
        } else {
            // If it cannot move, it is left disabled: the thief reads the mailbox that it is at.
            users.shut_out_and_move(&user, to, [&Action::Disabled, action], actor).await?
        };
        match (outcome, backup) {
            (Moved::Yes(recovered), _) => return Ok((user, *recovered)),
            (Moved::Revoked, Some(_)) => return Err(RESTORED_MEANWHILE.into()),
            (Moved::AddressTaken, Some(_)) => {}
            (_, None) => {
                let gone = format!(
                    "the account has just moved or been deleted. Run this again; {IS_DELETED}"
                );
                user = users.find_by_id(&user.id).await?.ok_or(gone)?;
            }
        }
    }
    Err("the account or its address kept changing, and it is not recovered; run this again".into())
}

/// A thief's admin can make further ones, and hide who made it. So if there may be any, all are named.
async fn name_roles(users: &Users, recovered: &User) -> Result<(), BoxError> {
    let mut staff = Vec::new();
    let note = |account: Summary| {
        if account.role != Role::Customer && account.id != recovered.id {
            staff.push(account);
        }
        Ok(())
    };
    each_summary(users, note).await?;
    let was_raised_by_the_account = |account: &Summary| {
        account.history.role_given().is_some_and(|(by, _)| by == recovered.id.as_str())
    };
    let has_had_a_role =
        recovered.role != Role::Customer || recovered.history.role_given().is_some();
    if !has_had_a_role && !staff.iter().any(was_raised_by_the_account) {
        return Ok(());
    }
    for account in &staff {
        let (by, at) =
            account.history.role_given().unwrap_or(("someone unknown", "an unknown time"));
        let by = if was_raised_by_the_account(account) { "THIS ACCOUNT" } else { by };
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

//! `delete`, `disable` and `enable`: the same change to one account, or to every account on a list.

use std::cell::Cell;
use std::future::ready;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;

use super::arguments::{Account, Selection};
use super::bulk_plan::{AT_ONCE, Operation, Plan};
use super::one_account::OneAccount;
use super::target::{NO_ACCOUNT, Target};
use super::waiting;
use crate::account::administer::Admin;
use crate::config::{BoxError, Env};
use crate::domain::history::Action;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use crate::telemetry::{print, say};
use crate::tools::transfer::scan::with_retries;

const NOT_AS_PLANNED: &str = "it was verified, given a role, moved or deleted just now, and was skipped; look at it with `show`";

/// What became of a plan's accounts.
#[derive(Default)]
struct Results {
    changed: usize,
    failed: Vec<String>,
    /// The change may have been made.
    unanswered: Vec<String>,
}

pub async fn run(env: &Env, operation: Operation, selection: Selection) -> Result<(), BoxError> {
    let Selection { account, from, dry_run, confirmation, reason } = selection;
    let target = Target::open(env).await?;
    if let Some(account) = account {
        if operation == Operation::Delete
            && let Some(address) = waiting::free_address(&target, &account).await?
        {
            let waiting = waiting::at(&target, &address).await?.ok_or(NO_ACCOUNT)?;
            return waiting::withdraw(&target, waiting, confirmation).await;
        }
        let one = OneAccount::find(target, operation.name(), Account { account, reason }).await?;
        return match operation {
            Operation::Delete => one.delete(confirmation).await,
            Operation::Disable => one.disable().await,
            Operation::Enable { .. } => one.enable().await,
        };
    }

    let mut admin = target.admin(operation.name(), reason).await?;
    admin.actor.by_list = true;
    let plan = Plan::of(&from.unwrap_or_default(), &operation, &target.users).await;
    let plan = plan.map_err(|error| format!("nothing was changed: {error}"))?;
    if dry_run {
        say(plan.describe() + "\nThis was a dry run: nothing was changed.");
    }
    if dry_run || plan.accounts.is_empty() {
        return report(&plan, &Results::default());
    }
    confirmation.ask(&plan.describe())?;
    report(&plan, &carry_out(&plan, &target, &admin).await)
}

/// Backs off while the store cannot keep up. If that does not help, it starts no further account, since
/// each would wait as long.
async fn carry_out(plan: &Plan, target: &Target<'_>, admin: &Admin) -> Results {
    let (mut results, mut tried, is_down) = (Results::default(), 0, Cell::new(false));
    let bar = ProgressBar::new(plan.accounts.len() as u64);
    let about = |user: &User, problem: &str| format!("{}: {problem}", user.email.as_str());

    let started = stream::iter(&plan.accounts).take_while(|_| ready(!is_down.get()));
    let each = started.map(async |user| {
        if plan.operation == Operation::Delete {
            target.forget_registration(user).await;
        }
        (user, with_retries(|| change(admin, &plan.operation, user)).await)
    });
    let mut outcomes = pin!(each.buffered(AT_ONCE));
    while let Some((user, outcome)) = outcomes.next().await {
        if outcome.as_ref().is_err_and(|outage| outage.transient) {
            is_down.set(true);
        }
        match outcome {
            Ok(true) => results.changed += 1,
            Ok(false) => results.failed.push(about(user, NOT_AS_PLANNED)),
            Err(outage) if outage.may_have_written => {
                results.unanswered.push(about(user, &outage.to_string()));
            }
            Err(outage) => results.failed.push(about(user, &outage.to_string())),
        }
        tried += 1;
        bar.inc(1);
    }
    bar.finish_and_clear();
    let untried = plan.accounts.iter().skip(tried);
    results.failed.extend(untried.map(|user| about(user, "not tried, as the store is failing")));
    results
}

/// False if the account is no longer as it was planned for. After a write that got no answer it looks at
/// the account, so that a change which was made is not made again.
async fn change(admin: &Admin, operation: &Operation, user: &User) -> Result<bool, Outage> {
    let Admin { users, actor, .. } = admin;
    let (action, is_active) = match operation {
        Operation::Disable => (Action::Disabled, false),
        Operation::Enable { .. } => (Action::Enabled, true),
        Operation::Delete => return delete(admin, user).await,
    };
    let changed = match users.administer_as_planned(user, &action, actor).await {
        Err(outage) if outage.may_have_written => match users.get(&user.email).await {
            Ok(Some(now)) if now.id == user.id && now.is_active == is_active => Some(now),
            _ => return Err(outage),
        },
        outcome => outcome?,
    };
    let Some(changed) = changed else { return Ok(false) };
    admin.report(&action, user, &changed).await;
    Ok(true)
}

async fn delete(admin: &Admin, user: &User) -> Result<bool, Outage> {
    match admin.delete(user).await {
        Err(outage) if outage.may_have_written => match admin.users.tombstone(&user.id).await {
            Ok(Some(_)) => {
                admin.report_deletion(user).await;
                Ok(true)
            }
            _ => Err(outage),
        },
        outcome => outcome,
    }
}

/// Prints each line that was not done, and then counts that add up to the list's accounts.
fn report(plan: &Plan, results: &Results) -> Result<(), BoxError> {
    let Plan { operation, already_done, gone, problems, .. } = plan;
    let Results { changed, failed, unanswered } = results;
    [gone, problems, failed, unanswered].into_iter().flatten().try_for_each(print)?;

    let (done, not_done) = (format!("{}d", operation.name()), problems.len() + failed.len());
    let mut counts =
        format!("{changed} {done}, {already_done} {done} already, {not_done} not done");
    for (lines, name) in [(gone, "not there"), (unanswered, "unanswered")] {
        if !lines.is_empty() {
            counts += &format!(", {} {name}", lines.len());
        }
    }
    print(counts)?;

    let left = match (not_done, unanswered.len()) {
        (0, 0) => return Ok(()),
        (_, 0) => "some lines were not done".to_owned(),
        (_, count) => {
            format!("for {count} accounts no reply came, and the change may have been made")
        }
    };
    Err(format!("{left}; it is safe to run this again").into())
}

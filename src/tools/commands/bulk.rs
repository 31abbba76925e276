//! `delete`, `disable` and `enable`: the same change to one account, or to every account on a list.

use std::cell::Cell;
use std::future::ready;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;

use super::arguments::{Account, Selection};
use super::bulk_plan::{AT_ONCE, Operation, Plan};
use super::one_account::OneAccount;
use super::target::Target;
use crate::config::{BoxError, Env};
use crate::domain::history::Action;
use crate::domain::user::User;
use crate::telemetry::{print, say};

const NOT_AS_PLANNED: &str = "it was verified, given a role, moved or deleted just now, and was skipped; look at it with `show`";

pub async fn run(env: &Env, operation: Operation, it: Selection) -> Result<(), BoxError> {
    let Selection { account, from, dry_run, confirmation, reason } = it;
    let status = if operation == Operation::Enable { Action::Enabled } else { Action::Disabled };
    if let Some(account) = account {
        let one = OneAccount::find(env, operation.name(), Account { account, reason }).await?;
        return match operation {
            Operation::Delete => one.delete(confirmation).await,
            _ => one.apply(status).await,
        };
    }
    let target = Target::open(env).await?;
    let admin = target.admin(operation.name(), reason).await?;
    let plan = Plan::of(&from.unwrap_or_default(), operation, &target.users).await;
    let mut plan = plan.map_err(|error| format!("nothing was changed: {error}"))?;
    if dry_run {
        say(plan.describe() + "\nThis was a dry run: nothing was changed.");
    }
    if dry_run || plan.accounts.is_empty() {
        return report(&plan, 0, &[]);
    }
    confirmation.ask(&plan.describe())?;

    let apply = async |user: &User| {
        if operation == Operation::Delete {
            target.forget_registration(user).await;
            return admin.delete(user).await;
        }
        let changed = admin.users.administer_as_planned(user, &status, &admin.actor).await?;
        let Some(changed) = changed else { return Ok(false) };
        admin.report(&status, user, &changed).await;
        Ok(true)
    };
    // Once the store is down, each further account would only wait for its timeout.
    let (is_down, mut changed, mut unanswered) = (Cell::new(false), 0, Vec::new());
    let bar = ProgressBar::new(plan.accounts.len() as u64);
    let about = |user: &User, problem: &str| format!("{}: {problem}", user.email.as_str());
    let started = stream::iter(&plan.accounts).take_while(|_| ready(!is_down.get()));
    let mut outcomes = pin!(started.map(async |user| (user, apply(user).await)).buffered(AT_ONCE));
    while let Some((user, outcome)) = outcomes.next().await {
        is_down.set(is_down.get() || outcome.as_ref().is_err_and(|it| it.transient));
        match outcome {
            Ok(true) => changed += 1,
            Ok(false) => plan.problems.push(about(user, NOT_AS_PLANNED)),
            Err(it) if it.may_have_written => unanswered.push(about(user, &it.to_string())),
            Err(outage) => plan.problems.push(about(user, &outage.to_string())),
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    let untried = plan.accounts.iter().skip(bar.position() as usize);
    plan.problems.extend(untried.map(|user| about(user, "not tried, as the store is failing")));
    report(&plan, changed, &unanswered)
}

fn report(plan: &Plan, changed: usize, unanswered: &[String]) -> Result<(), BoxError> {
    let Plan { operation, already_done, gone, problems, .. } = plan;
    gone.iter().chain(problems).chain(unanswered).try_for_each(print)?;
    let done = format!("{}d", operation.name());
    let left_alone =
        if gone.is_empty() { String::new() } else { format!(", {} not there", gone.len()) };
    print(format!(
        "{changed} {done}, {already_done} {done} already, {} not done{left_alone}",
        problems.len()
    ))?;
    let left = match (problems.len(), unanswered.len()) {
        (0, 0) => return Ok(()),
        (_, 0) => "some lines were not done".to_owned(),
        (_, count) => format!("for {count} more, no reply came, and the change may have been made"),
    };
    Err(format!("{left}; it is safe to run this again").into())
}

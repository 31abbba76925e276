//! `delete --from`, `disable --from` and `enable --from`: the same change to every account on a list.

use std::cell::Cell;
use std::future::ready;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;

use super::bulk_plan::{AT_ONCE, Operation, Plan};
use super::selection::Selection;
use super::target;
use crate::account::administer;
use crate::config::{BoxError, Env};
use crate::domain::history::Actor;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use crate::store::Users;
use crate::telemetry::{print, say};

const NOT_AS_PLANNED: &str = "it was verified, given a role, moved or deleted just now, and was skipped; look at it with `show`";

pub async fn run(env: &Env, operation: Operation, selection: Selection) -> Result<(), BoxError> {
    let Selection { from, dry_run, confirmation, reason, .. } = selection;
    let file = from.ok_or("name an account, or a list with --from")?;
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    let plan = Plan::of(&file, operation, &users).await;
    let mut plan = plan.map_err(|error| format!("nothing was changed: {error}"))?;

    let (mut changed, mut unanswered) = (0, Vec::new());
    if dry_run {
        say(plan.describe());
        say("This was a dry run: nothing was changed.");
    } else if !plan.accounts.is_empty() {
        confirmation.ask(&plan.describe())?;
        let (by, state) = (reason.given_for(operation.name(), env), target::state(env).await);
        let apply = async |user: &User| {
            if operation != Operation::Delete {
                return set_active(&users, user, operation == Operation::Enable, &by).await;
            }
            target::forget_registration(&state, user).await;
            administer::delete(&users, &mailer, user, &by).await
        };

        // Once the store is down, each further account would only wait for its timeout.
        let is_down = Cell::new(false);
        let bar = ProgressBar::new(plan.accounts.len() as u64);
        let started = stream::iter(&plan.accounts).take_while(|_| ready(!is_down.get()));
        let mut outcomes =
            pin!(started.map(async |user| (user, apply(user).await)).buffered(AT_ONCE));
        while let Some((user, outcome)) = outcomes.next().await {
            let about = |problem: &str| format!("{}: {problem}", user.email.as_str());
            is_down.set(is_down.get() || outcome.as_ref().is_err_and(|it| it.transient));
            match outcome {
                Ok(true) => changed += 1,
                Ok(false) => plan.problems.push(about(NOT_AS_PLANNED)),
                Err(outage) if outage.may_have_written => {
                    unanswered.push(about(&outage.to_string()))
                }
                Err(outage) => plan.problems.push(about(&outage.to_string())),
            }
            bar.inc(1);
        }
        bar.finish_and_clear();
        let untried = plan.accounts.iter().skip(bar.position() as usize);
        plan.problems.extend(
            untried.map(|it| format!("{}: not tried, as the store is failing", it.email.as_str())),
        );
    }
    report(&plan, changed, &unanswered)
}

async fn set_active(users: &Users, user: &User, active: bool, by: &Actor) -> Result<bool, Outage> {
    let changed = users.set_active_as_planned(user, active, by).await?;
    Ok(changed.inspect(|it| administer::audit_status(it, by)).is_some())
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

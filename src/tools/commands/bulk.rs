//! `delete --from` and `disable --from`: the same change to every account on a list.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;

use super::selection::Selection;
use super::target::{self, CHANGED_MEANWHILE};
use crate::account::{administer, imported};
use crate::config::{Env, StartError};
use crate::domain::outage::Outage;
use crate::domain::user::{Role, User};
use crate::store::Users;
use crate::telemetry::{print, say};
use crate::tools::transfer::account_list::{self, Line, Named};

const AT_ONCE: usize = 8;
const SAMPLE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    Delete,
    Disable,
}

/// What is left to do, and the lines that need nothing or cannot be done.
#[derive(Default)]
struct Work {
    accounts: Vec<User>,
    already_done: usize,
    problems: Vec<String>,
}

pub async fn run(env: &Env, change: Change, selection: Selection) -> Result<(), StartError> {
    let Selection { from, dry_run, confirmation, reason, .. } = selection;
    let file = from.ok_or("name an account, or a list with --from")?;
    let (command, done) = match change {
        Change::Delete => ("delete", "deleted"),
        Change::Disable => ("disable", "disabled"),
    };
    let lines = read(&file).map_err(|problem| format!("{} {problem}", file.display()))?;
    let (users, mailer) = (target::users(env).await?, target::mailer(env).await?);
    users.ping().await?;
    let Work { accounts, already_done, mut problems } = look_up(&users, change, lines).await;

    let (mut changed, mut unanswered) = (0, Vec::new());
    if dry_run {
        say(plan(command, &accounts, &problems));
        say("This was a dry run: nothing was changed.");
    } else if !accounts.is_empty() {
        confirmation.ask(&plan(command, &accounts, &problems))?;
        let (by, state) = (reason.given_for(command, env), target::state(env).await);
        let apply = async |user: User| {
            if change == Change::Disable {
                return Ok(administer::set_active(&users, user, false, &by).await?.is_some());
            }
            target::forget_registration(&state, &user.email).await;
            administer::delete(&users, &mailer, &user, &by).await
        };
        let bar = ProgressBar::new(accounts.len() as u64);
        let each = stream::iter(accounts).map(async |user| (user.email.clone(), apply(user).await));
        let mut outcomes = pin!(each.buffered(AT_ONCE));
        while let Some((email, outcome)) = outcomes.next().await {
            match outcome {
                Ok(true) => changed += 1,
                Ok(false) => problems.push(format!("{}: {CHANGED_MEANWHILE}", email.as_str())),
                Err(outage) if outage.may_have_written => {
                    unanswered.push(format!("{}: {outage}", email.as_str()))
                }
                Err(outage) => problems.push(format!("{}: {outage}", email.as_str())),
            }
            bar.inc(1);
        }
        bar.finish_and_clear();
    }

    problems.iter().chain(&unanswered).try_for_each(print)?;
    print(format!("{changed} {done}, {already_done} {done} already, {} not done", problems.len()))?;
    let left = match (problems.len(), unanswered.len()) {
        (0, 0) => return Ok(()),
        (_, 0) => "some lines were not done".to_owned(),
        (_, count) => format!("for {count} more, no reply came, and the change may have been made"),
    };
    Err(format!("{left}; it is safe to run this again").into())
}

fn read(file: &Path) -> Result<Vec<Line>, String> {
    let input: Box<dyn Read + Send> = match file.to_str() {
        Some("-") => Box::new(stdin()),
        _ => Box::new(File::open(file).map_err(|error| format!("cannot be opened ({error})"))?),
    };
    account_list::read(input)
}

async fn look_up(users: &Users, change: Change, lines: Vec<Line>) -> Work {
    let (mut work, mut seen) = (Work::default(), HashSet::new());
    let bar = ProgressBar::new(lines.len() as u64);
    let each = stream::iter(&lines).map(async |line| (line, find(users, change, line).await));
    let mut found = pin!(each.buffered(AT_ONCE));
    while let Some((line, outcome)) = found.next().await {
        let mut refuse = |why: &str| {
            let start: String = line.text.chars().take(100).collect();
            work.problems.push(format!("line {} ({start}): {why}", line.number));
        };
        match outcome {
            Ok(Found::Account(user)) if !seen.insert(user.id.as_str().to_owned()) => {}
            Ok(Found::Account(user)) if user.role == Role::Admin => {
                refuse("it is an admin's, and was skipped")
            }
            Ok(Found::Account(user)) if change == Change::Disable && !user.is_active => {
                work.already_done += 1
            }
            Ok(Found::Account(user)) => work.accounts.push(*user),
            Ok(Found::Deleted) => work.already_done += 1,
            Ok(Found::Nothing(why)) => refuse(why),
            Err(outage) => refuse(&outage.to_string()),
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    work
}

enum Found {
    Account(Box<User>),
    Deleted,
    Nothing(&'static str),
}

async fn find(users: &Users, change: Change, line: &Line) -> Result<Found, Outage> {
    let user = match &line.named {
        Ok(Named::Address(email)) => imported::find_by_mailbox(users, email).await?,
        Ok(Named::Id(id)) => match users.find_by_id(id).await? {
            None if change == Change::Delete && users.tombstone(id).await?.is_some() => {
                return Ok(Found::Deleted);
            }
            user => user,
        },
        Err(why) => return Ok(Found::Nothing(why)),
    };
    Ok(user.map_or(Found::Nothing("it names no account"), |user| Found::Account(user.into())))
}

fn plan(command: &str, accounts: &[User], problems: &[String]) -> String {
    let count = |test: fn(&User) -> bool| accounts.iter().filter(|user| test(user)).count();
    let mut plan = format!(
        "Accounts to {command}: {}. Of those, {} are verified and {} have answered the questionnaire. Lines left out: {}.",
        accounts.len(),
        count(|user| user.is_email_verified),
        count(|user| user.fitness_profile.questionnaire_completed),
        problems.len(),
    );
    for user in accounts.iter().step_by(accounts.len().div_ceil(SAMPLE).max(1)) {
        plan += &format!("\n  {}  {}  {}", user.email.as_str(), user.full_name(), user.created_at);
    }
    plan
}

//! Decides which accounts a list still means. Time has passed since it was saved, so each line is held
//! against its account as that is now.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::stdin;
use std::path::Path;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use jiff::Timestamp;

use crate::config::BoxError;
use crate::domain::outage::Outage;
use crate::domain::user::{Role, User};
use crate::store::Users;
use crate::telemetry::say;
use crate::tools::transfer::account_list::{self, Line, List};

pub const AT_ONCE: usize = 8;
const SAMPLE: usize = 5;
const ERRORS_SHOWN: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Delete,
    Disable,
    Enable,
}

impl Operation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Delete => "delete",
            Self::Disable => "disable",
            Self::Enable => "enable",
        }
    }
}

pub struct Plan {
    pub operation: Operation,
    pub accounts: Vec<User>,
    pub already_done: usize,
    /// The addresses whose account is no longer there. That is no failure, so a second run succeeds.
    pub gone: Vec<String>,
    pub problems: Vec<String>,
}

enum Verdict {
    Change(Box<User>),
    AlreadyDone,
    Gone(&'static str),
    Problem(&'static str),
}

impl Plan {
    pub async fn of(file: &Path, operation: Operation, users: &Users) -> Result<Self, BoxError> {
        let (lines, saved_at) = (read(file)?, saved_at(file));
        users.ping().await?;
        let mut plan =
            Self { operation, accounts: vec![], already_done: 0, gone: vec![], problems: vec![] };
        let (bar, mut seen) = (ProgressBar::new(lines.len() as u64), HashSet::new());
        let each = stream::iter(&lines)
            .map(async |line| (line, judge(line, operation, saved_at, users).await));
        let mut verdicts = pin!(each.buffered(AT_ONCE));
        while let Some((line, verdict)) = verdicts.next().await {
            match verdict? {
                Verdict::Change(user) if !seen.insert(user.id.as_str().to_owned()) => {}
                Verdict::Change(user) => plan.accounts.push(*user),
                Verdict::AlreadyDone => plan.already_done += 1,
                Verdict::Gone(why) => plan.gone.push(format!("{}: {why}", line.describe())),
                Verdict::Problem(why) => plan.problems.push(format!("{}: {why}", line.describe())),
            }
            bar.inc(1);
        }
        bar.finish_and_clear();
        Ok(plan)
    }

    pub fn describe(&self) -> String {
        let count =
            |test: fn(&User) -> bool| self.accounts.iter().filter(|user| test(user)).count();
        let mut plan = format!(
            "Accounts to {}: {}. Of those, {} are verified and {} have answered the questionnaire. Lines left out: {}.",
            self.operation.name(),
            self.accounts.len(),
            count(|user| user.is_email_verified),
            count(|user| user.fitness_profile.questionnaire_completed),
            self.gone.len() + self.problems.len(),
        );
        for user in self.accounts.iter().step_by(self.accounts.len().div_ceil(SAMPLE).max(1)) {
            plan +=
                &format!("\n  {}  {}  {}", user.email.as_str(), user.full_name(), user.created_at);
        }
        plan
    }
}

fn read(file: &Path) -> Result<Vec<Line>, String> {
    let list = if file == "-" {
        account_list::read(stdin())
    } else {
        File::open(file)
            .map_err(|error| format!("cannot be opened ({error})"))
            .and_then(account_list::read)
    };
    let List { lines, titles, errors } =
        list.map_err(|problem| format!("{} {problem}", file.display()))?;
    if !errors.is_empty() {
        errors.iter().take(ERRORS_SHOWN).for_each(say);
        return Err(format!(
            "{} of the list's lines cannot be read. Correct them, or put # before them. A table needs a header that calls the column id or email",
            errors.len()
        ));
    }
    titles.iter().for_each(|title| say(format!("{title} is taken for a title")));
    Ok(lines)
}

/// A pipe has no such time.
fn saved_at(file: &Path) -> Option<Timestamp> {
    let file = if file == "-" { Path::new("/dev/stdin") } else { file };
    fs::metadata(file).ok().filter(Metadata::is_file)?.modified().ok()?.try_into().ok()
}

async fn judge(
    line: &Line,
    operation: Operation,
    saved_at: Option<Timestamp>,
    users: &Users,
) -> Result<Verdict, Outage> {
    let found = match (&line.id, &line.address) {
        (Some(id), _) => users.find_by_id(id).await?,
        // Only the exact address: another form of it may be an imported user's.
        (None, Some(address)) => users.get(address).await?,
        (None, None) => None,
    };
    let Some(user) = found else {
        let Some(id) = &line.id else { return Ok(Verdict::Gone("no account has this address")) };
        return Ok(match users.tombstone(id).await? {
            Some(_) if operation == Operation::Delete => Verdict::AlreadyDone,
            Some(_) => Verdict::Gone("its account has been deleted"),
            None => Verdict::Problem("no account has this id"),
        });
    };

    let came_at = user.history.moved_at().unwrap_or(&user.created_at).parse::<Timestamp>().ok();
    let is_newcomer = line.id.is_none() && saved_at.is_some_and(|saved| came_at > Some(saved));
    let is_enabling = operation == Operation::Enable;
    Ok(if is_newcomer {
        Verdict::Gone(
            "an account has come to this address since the file was saved, and was skipped",
        )
    } else if line.address.as_ref().is_some_and(|it| *it != user.email) {
        Verdict::Problem("the account with this id has another address, and was skipped")
    } else if operation != Operation::Delete && user.is_active == is_enabling {
        Verdict::AlreadyDone
    } else if user.role == Role::Admin {
        Verdict::Problem("it is an admin's, and was skipped")
    } else if line.was_unverified && user.is_email_verified && !is_enabling {
        Verdict::Problem("it has been verified since it was listed, and was skipped")
    } else {
        Verdict::Change(user.into())
    })
}

//! Decides which accounts a list still means. Time has passed since it was saved, so each line is
//! compared with its account as that is now.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::stdin;
use std::path::Path;
use std::pin::pin;

use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use jiff::Timestamp;

use crate::account::imported;
use crate::config::BoxError;
use crate::domain::outage::Outage;
use crate::domain::user::{Role, User};
use crate::store::Users;
use crate::telemetry::say;
use crate::tools::transfer::account_list::{self, Line, List};
use crate::tools::transfer::scan::with_retries;

pub const AT_ONCE: usize = 8;
/// The plan shows this many of its accounts.
const SAMPLE: usize = 5;

#[derive(Clone, PartialEq)]
pub enum Operation {
    Delete,
    Disable,
    Enable {
        /// With a list: the `--reason` of the `disable --from` to undo.
        disabled_for: Option<String>,
    },
}

impl Operation {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Delete => "delete",
            Self::Disable => "disable",
            Self::Enable { .. } => "enable",
        }
    }
}

pub struct Plan {
    pub operation: Operation,
    pub accounts: Vec<User>,
    pub already_done: usize,
    /// The lines whose account is no longer there. That is no failure, so a second run succeeds.
    pub gone: Vec<String>,
    pub problems: Vec<String>,
}

enum Verdict {
    Change(Box<User>),
    AlreadyDone,
    Gone(&'static str),
    Problem(String),
}

impl Plan {
    pub async fn of(file: &Path, operation: &Operation, users: &Users) -> Result<Self, BoxError> {
        let (lines, saved_at) = (read(file)?, saved_at(file));
        with_retries(|| users.ping()).await?;
        let mut plan = Self {
            operation: operation.clone(),
            accounts: Vec::new(),
            already_done: 0,
            gone: Vec::new(),
            problems: Vec::new(),
        };
        let (bar, mut seen) = (ProgressBar::new(lines.len() as u64), HashSet::new());
        let each = stream::iter(&lines).map(async |line| {
            (line, with_retries(|| judge(line, operation, saved_at, users)).await)
        });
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
        errors.iter().for_each(say);
        return Err("the lines above cannot be read, and there may be more. Correct them, or put # before them. \
                    In a table, a header must call the accounts' column id or email"
            .into());
    }
    titles.iter().for_each(|title| say(format!("{title} is taken for a title")));
    Ok(lines)
}

/// When the file was last written. `None` for a pipe.
fn saved_at(file: &Path) -> Option<Timestamp> {
    let file = if file == "-" { Path::new("/dev/stdin") } else { file };
    fs::metadata(file).ok().filter(Metadata::is_file)?.modified().ok()?.try_into().ok()
}

async fn judge(
    line: &Line,
    operation: &Operation,
    saved_at: Option<Timestamp>,
    users: &Users,
) -> Result<Verdict, Outage> {
    if let Some(id) = &line.id {
        if let Some(user) = users.find_by_id(id).await? {
            return Ok(judge_account(line, operation, user));
        }
        return Ok(match users.tombstone(id).await? {
            Some(_) if *operation == Operation::Delete => Verdict::AlreadyDone,
            Some(_) => Verdict::Gone("its account has been deleted"),
            None => Verdict::Problem("no account has this id".into()),
        });
    }

    let found = match &line.address {
        Some(address) => imported::find(users, address).await?,
        None => None,
    };
    let Some(user) = found else { return Ok(Verdict::Gone("no account has this address")) };
    // Only the exact address is acted on, since another form of it can be another person's account.
    if line.address.as_ref() != Some(&user.email) {
        let stored = user.email.as_str();
        return Ok(Verdict::Problem(format!(
            "the old backend stored this address as {stored}. If that account is meant, list it under that address"
        )));
    }
    let came_at = user.history.moved_at().unwrap_or(&user.created_at).parse::<Timestamp>().ok();
    if saved_at.is_some() && came_at > saved_at {
        let why = "an account has come to this address since the file was saved, and was skipped";
        return Ok(Verdict::Gone(why));
    }
    Ok(judge_account(line, operation, user))
}

fn judge_account(line: &Line, operation: &Operation, user: User) -> Verdict {
    let skipped = |why: &str| Verdict::Problem(format!("{why}, and was skipped"));
    if line.address.as_ref().is_some_and(|address| *address != user.email) {
        return skipped("the account with this id has another address");
    }
    match operation {
        Operation::Disable if !user.is_active => Verdict::AlreadyDone,
        Operation::Enable { .. } if user.is_active => Verdict::AlreadyDone,
        _ if user.role == Role::Admin => skipped("it is an admin's"),
        Operation::Enable { disabled_for } => judge_undo(disabled_for.as_deref(), user),
        _ if line.was_unverified && user.is_email_verified => {
            skipped("it has been verified since it was listed")
        }
        _ => Verdict::Change(user.into()),
    }
}

/// `enable --from` undoes one `disable --from`. An account on the same list that was disabled in another
/// way, or for another reason, may have been frozen as stolen.
fn judge_undo(disabled_for: Option<&str>, user: User) -> Verdict {
    let Some(entry) = user.history.last_disabled().filter(|entry| entry.by_list) else {
        return Verdict::Problem(
            "it was not disabled through a list, and was skipped. Read its history with `show` before you enable it alone".into(),
        );
    };
    match &entry.reason {
        reason if reason.as_deref() == disabled_for => Verdict::Change(user.into()),
        Some(reason) => Verdict::Problem(format!(
            "it was disabled for the reason \"{reason}\", and was skipped. To undo that run, give that reason as --disabled-for"
        )),
        None => Verdict::Problem(
            "it was disabled without a reason, and was skipped. To undo that run, leave --disabled-for out".into(),
        ),
    }
}

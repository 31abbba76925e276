//! The arguments that several commands share.

use std::io::stdin;
use std::path::PathBuf;

use clap::Args;

use crate::config::BoxError;
use crate::domain::fields::text;
use crate::telemetry::say;

const MAX_REASON: usize = 200;

/// The account that a command changes.
#[derive(Args)]
pub struct Account {
    pub account: String,
    #[command(flatten)]
    pub reason: Reason,
}

/// One account, or a list.
#[derive(Args)]
pub struct Selection {
    #[arg(required_unless_present = "from", conflicts_with_all = ["from", "dry_run"])]
    pub account: Option<String>,
    /// Many accounts: what `list` printed, an id or an address on each line, or a table whose header
    /// names that column; - for standard input. Admins are skipped
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// With --from: give the same report and change nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub confirmation: Confirmation,
    #[command(flatten)]
    pub reason: Reason,
}

#[derive(Args)]
pub struct Reason {
    /// Why, for the account's history. A deleted account keeps none
    #[arg(long, value_parser = parse_reason)]
    pub reason: Option<String>,
}

pub fn parse_reason(given: &str) -> Result<String, String> {
    let reason = text::single_spaced(&text::clean(given));
    if reason.chars().count() > MAX_REASON {
        return Err(format!("it can have at most {MAX_REASON} characters"));
    }
    Ok(reason)
}

#[derive(Args)]
pub struct Confirmation {
    /// Go ahead without asking
    #[arg(long, short)]
    yes: bool,
}

impl Confirmation {
    /// Shows the plan, and fails unless the answer is yes.
    pub fn ask(&self, plan: &str) -> Result<(), BoxError> {
        say(plan);
        if self.yes {
            return Ok(());
        }
        say("Go ahead? [y/N]");
        let answer = stdin().lines().next().and_then(Result::ok).unwrap_or_default();
        match answer.trim().to_lowercase().as_str() {
            "y" | "yes" | "s" | "si" | "sí" => Ok(()),
            _ => Err("nothing was changed; answer yes, or pass --yes".into()),
        }
    }
}

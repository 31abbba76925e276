//! Asks the operator before a command that cannot be undone.

use std::io::stdin;

use clap::Args;

use crate::config::BoxError;
use crate::telemetry::say;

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
        let mut answer = String::new();
        // Unreadable input is no answer.
        let _ = stdin().read_line(&mut answer);
        match answer.trim().to_lowercase().as_str() {
            "y" | "yes" | "s" | "si" | "sí" => Ok(()),
            _ => Err("nothing was changed; answer yes, or pass --yes".into()),
        }
    }
}

//! Who runs a command that changes an account, and why. Its history keeps both.

use std::time::SystemTime;

use clap::Args;

use crate::config::Env;
use crate::domain::clock::Clock;
use crate::domain::fields::text;
use crate::domain::history::Actor;

const MAX_LENGTH: usize = 200;

#[derive(Args)]
pub struct Reason {
    /// Why, for the account's history. A deleted account keeps none
    #[arg(long, value_parser = parse)]
    reason: Option<String>,
}

impl Reason {
    /// Call it once the operator has confirmed, since it reads the time.
    pub fn given_for(self, command: &'static str, env: &Env) -> Actor {
        let login = ["USER", "LOGNAME", "USERNAME"].into_iter().find_map(|name| env.get(name));
        Actor {
            name: login.unwrap_or("operator").to_owned(),
            at: Clock::new(SystemTime::now).timestamp(),
            command: Some(command),
            reason: self.reason.filter(|reason| !reason.is_empty()),
        }
    }
}

fn parse(given: &str) -> Result<String, String> {
    let reason = text::single_spaced(&text::clean(given));
    let fits = reason.chars().count() <= MAX_LENGTH;
    fits.then_some(reason).ok_or(format!("it can have at most {MAX_LENGTH} characters"))
}

//! What the function never runs: the operator's commands, import and export, and the local server.

mod commands;
pub mod local;
mod transfer;

use clap::Parser;

use crate::config::{BoxError, Env};
use crate::domain::clock::Clock;
use crate::lambda;

/// Runs the command that the arguments name, or else serves the API.
pub async fn run(env: &Env, clock: Clock) -> Result<(), BoxError> {
    match commands::Arguments::parse().command {
        Some(command) => commands::run(command, env).await,
        None if lambda::is_runtime(env) => lambda::serve(local::app(env, clock).await?, env).await,
        None => local::serve(env, clock).await,
    }
}

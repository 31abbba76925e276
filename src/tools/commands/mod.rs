//! Parses the command line, and runs the command.

mod bulk;
mod bulk_plan;
mod check;
mod confirm;
mod export;
mod help;
mod import;
mod list;
mod local_time;
mod one_account;
mod reason;
mod recover;
mod resync;
mod selection;
mod set_email;
mod show;
mod stats;
mod target;

use clap::{Parser, Subcommand};

use crate::config::{BoxError, Env};
use crate::telemetry::say;
use bulk_plan::Operation;
use confirm::Confirmation;
use reason::Reason;
use selection::Selection;

/// FitAiid's sign-up and account service.
#[derive(Parser)]
#[command(version, override_usage = help::USAGE, help_template = help::template())]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make an account customer, moderator or admin
    SetRole {
        account: String,
        role: String,
        #[command(flatten)]
        reason: Reason,
    },
    /// Stop one account, or many, from signing in, and revoke their tokens
    Disable(Selection),
    /// Let one disabled account, or many, sign in again
    Enable(Selection),
    /// Give a stolen account back, so that only a reset at its user's address opens it
    Recover(recover::Options),
    /// Turn off two-factor authentication after a lost phone, and revoke the tokens
    #[command(name = "reset-two-step")]
    ResetTwoFactor {
        account: String,
        #[command(flatten)]
        reason: Reason,
    },
    /// Erase the password and revoke the tokens, so that the user must reset it
    ForceReset {
        account: String,
        #[command(flatten)]
        reason: Reason,
    },
    /// Move an account to another address, where only a reset opens it
    SetEmail {
        account: String,
        address: String,
        #[command(flatten)]
        confirmation: Confirmation,
        #[command(flatten)]
        reason: Reason,
    },
    /// Delete one account, or many
    Delete(Selection),
    /// Print an account, its devices, history and lockouts, without hashes or secrets
    Show {
        account: String,
        /// Add the medical conditions, and all else that is stored about the person
        #[arg(long)]
        all: bool,
    },
    /// List accounts, or find one by name, phone or former address
    List(list::Options),
    /// Count each recent day's new accounts, and name the commonest domains
    Stats(stats::Options),
    /// Add the users of a MongoDB export, or of our own, overwriting none
    Import(import::Options),
    /// Write every account, hashes included, as JSON lines
    Export {
        /// Add the records of deleted accounts, so that they stay deleted where this is imported
        #[arg(long)]
        include_deleted: bool,
    },
    /// Send every account and every deletion to WEBHOOK_URL
    Resync,
    /// Try a deployment through its URL, with an account that is deleted again
    ///
    /// It needs no AWS credentials. With the CAPTCHA on or sign-up closed, it says which steps it
    /// skipped. SSL_CERT_FILE names a private CA.
    Check(check::Options),
}

/// Each command says which store it used.
pub async fn run(command: Command, env: &Env) -> Result<(), BoxError> {
    if let Command::Check(options) = command {
        return check::run(options).await;
    }
    let store = target::name(env);
    dispatch(command, env).await.map_err(|error| format!("{error} (store: {store})"))?;
    say(format!("store: {store}"));
    Ok(())
}

async fn dispatch(command: Command, env: &Env) -> Result<(), BoxError> {
    match command {
        Command::SetRole { account, role, reason } => {
            one_account::set_role(env, &account, &role, reason).await
        }
        Command::Disable(Selection { account: Some(account), reason, .. }) => {
            one_account::set_active(env, &account, false, reason).await
        }
        Command::Enable(Selection { account: Some(account), reason, .. }) => {
            one_account::set_active(env, &account, true, reason).await
        }
        Command::Delete(Selection { account: Some(account), confirmation, reason, .. }) => {
            one_account::delete(env, &account, confirmation, reason).await
        }
        Command::Disable(many) => bulk::run(env, Operation::Disable, many).await,
        Command::Enable(many) => bulk::run(env, Operation::Enable, many).await,
        Command::Delete(many) => bulk::run(env, Operation::Delete, many).await,
        Command::Recover(options) => recover::run(env, options).await,
        Command::ResetTwoFactor { account, reason } => {
            one_account::reset_two_factor(env, &account, reason).await
        }
        Command::ForceReset { account, reason } => {
            one_account::force_reset(env, &account, reason).await
        }
        Command::SetEmail { account, address, confirmation, reason } => {
            set_email::run(env, &account, &address, confirmation, reason).await
        }
        Command::Show { account, all } => show::run(env, &account, all).await,
        Command::List(options) => list::run(env, options).await,
        Command::Stats(options) => stats::run(env, options).await,
        Command::Import(options) => import::run(env, options).await,
        Command::Export { include_deleted } => export::run(env, include_deleted).await,
        Command::Resync => resync::run(env).await,
        Command::Check(options) => check::run(options).await,
    }
}

//! Parses the command line, and runs the command.

mod arguments;
mod bulk;
mod bulk_plan;
mod check;
mod export;
mod help;
mod import;
mod list;
mod local_time;
mod one_account;
mod recover;
mod resync;
mod show;
mod stats;
mod target;
mod waiting;

use clap::{Parser, Subcommand};

use crate::config::{BoxError, Env};
use crate::domain::user::Role;
use crate::telemetry::say;
use arguments::{Account, Confirmation, Selection, parse_reason};
use bulk_plan::Operation;
use one_account::OneAccount;
use target::Target;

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
        #[command(flatten)]
        account: Account,
        role: String,
    },
    /// Stop one account, or many, from signing in, and revoke their tokens
    Disable(Selection),
    /// Let one disabled account, or many, sign in again
    Enable {
        #[command(flatten)]
        selection: Selection,
        /// With --from, which reopens only what `disable --from` has disabled: the --reason of that run
        #[arg(long, value_name = "REASON", conflicts_with = "account", value_parser = parse_reason)]
        disabled_for: Option<String>,
    },
    /// Give a stolen account back, so that only a reset at its user's address opens it
    Recover(recover::Options),
    /// Turn off two-factor authentication after a lost phone, and revoke the tokens
    ResetTwoStep(Account),
    /// Erase the password and revoke the tokens, so that the user must reset it
    ForceReset(Account),
    /// Move an account to another address, where only a reset opens it
    SetEmail {
        #[command(flatten)]
        account: Account,
        address: String,
        #[command(flatten)]
        confirmation: Confirmation,
    },
    /// Delete one account or many, or withdraw what waits at an address without one
    Delete(Selection),
    /// Print an account, its devices, history and lockouts, without hashes or secrets
    Show {
        account: String,
        /// Add the medical conditions, and all else that is stored about the person
        #[arg(long)]
        all: bool,
    },
    /// List accounts or waiting sign-ups, or find one by name, phone or former address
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

/// Each command says which store it used. `check` uses none.
pub async fn run(command: Command, env: &Env) -> Result<(), BoxError> {
    if matches!(command, Command::Check(_)) {
        return dispatch(command, env).await;
    }
    let store = target::name(env);
    dispatch(command, env).await.map_err(|error| format!("{error} (store: {store})"))?;
    say(format!("store: {store}"));
    Ok(())
}

async fn dispatch(command: Command, env: &Env) -> Result<(), BoxError> {
    let one =
        async |command, account| OneAccount::find(Target::open(env).await?, command, account).await;
    match command {
        Command::SetRole { account, role } => {
            let role =
                Role::parse(&role.into()).or(Err("ROLE must be customer, moderator or admin"))?;
            one("set-role", account).await?.set_role(role).await
        }
        Command::ResetTwoStep(account) => {
            one("reset-two-step", account).await?.reset_two_factor().await
        }
        Command::ForceReset(account) => one("force-reset", account).await?.force_reset().await,
        Command::SetEmail { account, address, confirmation } => {
            let to = one_account::new_address(env, &address)?;
            one("set-email", account).await?.set_email(to, confirmation).await
        }
        Command::Disable(selection) => bulk::run(env, Operation::Disable, selection).await,
        Command::Enable { selection, disabled_for } => {
            bulk::run(env, Operation::Enable { disabled_for }, selection).await
        }
        Command::Delete(selection) => bulk::run(env, Operation::Delete, selection).await,
        Command::Recover(options) => recover::run(&Target::open(env).await?, options).await,
        Command::Show { account, all } => show::run(&Target::open(env).await?, &account, all).await,
        Command::List(options) => list::run(&Target::open(env).await?, options).await,
        Command::Stats(options) => stats::run(&Target::open(env).await?, options).await,
        Command::Import(options) => import::run(env, options).await,
        Command::Export { include_deleted } => {
            export::run(&Target::open(env).await?.users, include_deleted).await
        }
        Command::Resync => resync::run(env).await,
        Command::Check(options) => check::run(options).await,
    }
}

//! What a command works on: the table in `USERS_TABLE` or else the local store, and the account
//! that it names.

use aws_sdk_dynamodb::Client;

use super::arguments::Reason;
use crate::account::administer::Admin;
use crate::account::imported;
use crate::config::{BoxError, Env, MailSettings, table_name};
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::history::Actor;
use crate::domain::user::{User, UserId};
use crate::services::aws::{self, Http};
use crate::services::mail::Mailer;
use crate::store::deletions::Tombstone;
use crate::store::{self, State, Users};
use crate::telemetry::say;
use crate::tools::local::{DataDir, tables};

pub const NO_ACCOUNT: &str =
    "no account has this address; if it has moved, find it with `list --search`";

pub struct Target<'a> {
    pub env: &'a Env,
    pub users: Users,
    client: Client,
}

/// Names the store, which every command prints. A failed shell substitution leaves `USERS_TABLE`
/// blank, and the command would then silently use the local one.
pub fn name(env: &Env) -> String {
    let file = DataDir::of(env).database();
    match env.get("USERS_TABLE") {
        Some(table) => format!("the DynamoDB table {}", table.trim()),
        None => format!("the local one, {}, as USERS_TABLE is unset or blank", file.display()),
    }
}

pub fn exists(env: &Env) -> bool {
    env.get("USERS_TABLE").is_some() || DataDir::of(env).database().exists()
}

impl<'a> Target<'a> {
    pub async fn open(env: &'a Env) -> Result<Self, BoxError> {
        let data = DataDir::of(env);
        let (table, sdk) = match env.parse("USERS_TABLE", table_name)? {
            Some(table) => (table, aws::from_env(&Http::default()).await?),
            None if exists(env) => (tables::USERS.into(), tables::open(&data, None)?.sdk()),
            None => {
                let remedy = "set DATA_DIR, or USERS_TABLE for AWS";
                return Err(format!(
                    "there is no store at {}; {remedy}",
                    data.database().display()
                )
                .into());
            }
        };
        let client = store::client(&sdk);
        let users = Users::new(client.clone(), table);
        Ok(Self { env, users, client })
    }

    pub fn state(&self) -> Result<State, BoxError> {
        let table = match self.env.get("USERS_TABLE") {
            Some(_) => {
                self.env.parse("STATE_TABLE", table_name)?.ok_or("STATE_TABLE is not set")?
            }
            None => tables::STATE.into(),
        };
        Ok(State::new(self.client.clone(), table, Clock::system()))
    }

    /// The operator, as the histories of the accounts that `command` changes will name them.
    pub async fn admin(&self, command: &'static str, why: Reason) -> Result<Admin, BoxError> {
        let (env, clock) = (self.env, Clock::system());
        let mut mail = MailSettings::of(env)?;
        // With a deployed table, nobody would read notices in this machine's outbox.
        mail.outbox = env.get("USERS_TABLE").is_none().then(|| DataDir::of(env).outbox());
        let sdk = aws::from_env_if(mail.from.is_some(), &Http::default()).await?;
        let mailer = Mailer::new(mail, &sdk, clock.clone());

        let login = ["USER", "LOGNAME", "USERNAME"].into_iter().find_map(|name| env.get(name));
        let name = login.unwrap_or("operator").to_owned();
        let reason = why.reason.filter(|reason| !reason.is_empty());
        let actor = Actor { name, clock, command: Some(command), reason, by_list: false };
        Ok(Admin { users: self.users.clone(), mailer, actor })
    }

    /// The account that an address or an id names. It tells the operator both.
    pub async fn account(&self, email_or_id: &str) -> Result<User, BoxError> {
        let user = if let Ok(id) = UserId::parse(&email_or_id.into()) {
            self.by_id(&id).await?
        } else if let Ok(email) = Email::parse_known(&email_or_id.into()) {
            imported::find_by_mailbox(&self.users, &email).await?.ok_or(NO_ACCOUNT)?
        } else {
            return Err("ACCOUNT must be a valid address, or an id of 24 hex digits".into());
        };
        say(format!("account: {} (id {})", user.email.as_str(), user.id.as_str()));
        Ok(user)
    }

    async fn by_id(&self, id: &UserId) -> Result<User, BoxError> {
        self.users.ping().await?;
        if let Some(user) = self.users.find_by_id(id).await? {
            return Ok(user);
        }
        let tombstone = self.users.tombstone(id).await?;
        let Tombstone { deleted_at, deleted_by } =
            tombstone.ok_or("no account has this id; check it, or give the address")?;
        let by = deleted_by.map(|name| format!(" by {name}")).unwrap_or_default();
        Err(format!("the account with this id was deleted at {deleted_at}{by}").into())
    }

    /// Revokes the registration code of the address that an account leaves. That code is usually spent
    /// already, so a failure is no more than a warning.
    pub async fn forget_registration(&self, user: &User) {
        let forget = async { Ok::<_, BoxError>(self.state()?.forget_registration(user).await?) };
        if let Err(error) = forget.await {
            say(format!("warning: a registration code for that address may still work: {error}"));
        }
    }
}

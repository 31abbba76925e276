//! Local mode: the embedded store, a generated secret and an outbox stand in for what a deployment
//! supplies.

mod data_dir;
pub mod database;
mod delivery;
mod page;
mod server;

use std::future::pending;
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;

use aws_sdk_dynamodb::Client;

use crate::app::App;
use crate::config::{BoxError, Config, Env, number};
use crate::domain::clock::Clock;
use crate::events::stream::Consumer;
use crate::events::webhook::Webhook;
use crate::services::aws::{self, Http};
use crate::store::{self, State, Users, schema};
pub use data_dir::DataDir;
use database::Store;
use delivery::Stream;

const USERS_TABLE: &str = "users";
const STATE_TABLE: &str = "state";

pub async fn serve(env: &Env, clock: Clock) -> Result<(), BoxError> {
    let listener = listen(env, "PORT", 9000)?;
    let app = app(env, clock).await?;
    let url = format!("http://{}", listener.local_addr()?);
    eprintln!(
        r#"fitaiid-auth is listening on {url}. Open that in a browser, or try:

curl {url}/api/auth/register -H 'Content-Type: application/json' -d '{{"firstName":"John","lastName":"Doe","email":"john@example.com","password":"MySecure123","phone":"5551234567"}}'
"#
    );
    Ok(server::run(listener, app, DataDir::of(env).outbox()).await?)
}

pub async fn app(env: &Env, clock: Clock) -> Result<App, BoxError> {
    let (data, http, mut env) = (DataDir::of(env), Http::default(), env.clone());
    let unset = |env: &Env, names: [&str; 2]| names.iter().all(|name| env.get(name).is_none());
    if unset(&env, ["JWT_SECRET", "JWT_SECRET_ARN"]) {
        env.0.insert("JWT_SECRET".into(), data.secret()?);
    }
    let embedded = unset(&env, ["USERS_TABLE", "STATE_TABLE"]);
    if embedded {
        env.0.insert("USERS_TABLE".into(), USERS_TABLE.into());
        env.0.insert("STATE_TABLE".into(), STATE_TABLE.into());
    }
    let mut config = Config { outbox: Some(data.outbox()), ..Config::read(&env)? };
    // Any page that the developer has open can reach 127.0.0.1.
    if env.get("CORS_ORIGINS").is_none() {
        config.policy.cors_origins = Some(Vec::new());
    }
    config.policy.is_local = true;

    // The machine's AWS credentials are looked for only if a setting names something on AWS.
    let on_aws = ["MAIL_FROM", "JWT_SECRET_ARN", "CAPTCHA_SECRET_ARN"];
    let needs_aws = on_aws.iter().any(|name| env.get(name).is_some());
    let store = if embedded {
        data.create()?;
        let database = Store::open(&data.database())?;
        database.0.sweep_ttl().map_err(|error| data_dir::unusable(&data.database(), error))?;
        let store = database.sdk();
        if env.get("DYNAMODB_PORT").is_some() {
            database.serve(listen(&env, "DYNAMODB_PORT", 0)?, pending())?;
        }
        schema::create_tables(&store::client(&store), USERS_TABLE, STATE_TABLE).await?;
        start_events(&env, &store::client(&store), &data.database(), clock.clone()).await?;
        store
    } else {
        if env.get("WEBHOOK_URL").is_some() {
            tracing::warn!(
                "WEBHOOK_URL is ignored: a named table's events come from its own stack"
            );
        }
        aws::from_env(&http).await?
    };
    let services = if embedded && needs_aws { aws::from_env(&http).await? } else { store.clone() };
    Ok(App::new(config, &store, &services, http, clock))
}

async fn start_events(
    env: &Env,
    client: &Client,
    file: &Path,
    clock: Clock,
) -> Result<(), BoxError> {
    let webhook = Webhook::of(env).await?;
    schema::set_stream(client, USERS_TABLE, webhook.is_some()).await?;
    let stream = Stream::open(file, USERS_TABLE)?;
    // Without a receiver, the events of an earlier start wait for the next one that has it.
    let Some(webhook) = webhook else { return Ok(()) };
    stream.deliver_to(Consumer { users: users(env).await?, webhook, clock })
}

/// The embedded users table, for a command.
pub async fn users(env: &Env) -> Result<Users, BoxError> {
    let file = DataDir::of(env).database();
    if !file.exists() {
        let file = file.display();
        return Err(
            format!("there is no store at {file}; set DATA_DIR, or USERS_TABLE for AWS").into()
        );
    }
    let client = attach(&file)?;
    schema::add_indexes(&client, USERS_TABLE).await?;
    Ok(Users::new(client, USERS_TABLE.into()))
}

/// The embedded state table, for a command that has found its account.
pub fn state(env: &Env) -> Result<State, BoxError> {
    Ok(State::new(attach(&DataDir::of(env).database())?, STATE_TABLE.into()))
}

/// As [`users`], making the store if there is none.
pub async fn created_users(env: &Env) -> Result<Users, BoxError> {
    let data = DataDir::of(env);
    data.create()?;
    let (is_new, client) = (!data.database().exists(), attach(&data.database())?);
    schema::create_missing_tables(&client, USERS_TABLE, STATE_TABLE).await?;
    if is_new && env.get("WEBHOOK_URL").is_some() {
        schema::set_stream(&client, USERS_TABLE, true).await?;
        Stream::open(&data.database(), USERS_TABLE)?;
    }
    users(env).await
}

/// Opens the store for a command. SQLite lets it share the file with a running server.
fn attach(file: &Path) -> Result<Client, BoxError> {
    Ok(store::client(&Store::open(file)?.sdk()))
}

fn listen(env: &Env, setting: &str, default_port: u16) -> Result<TcpListener, String> {
    let port = env.parse(setting, number(0..=u16::MAX))?.unwrap_or(default_port);
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
        format!("cannot listen on 127.0.0.1:{port}: {error}; set another {setting}")
    })
}

//! Local mode: the embedded store, a generated secret and an outbox stand in for what a deployment
//! supplies.

mod data_dir;
pub mod database;
mod delivery;
mod page;
mod server;
pub mod tables;

use std::future::pending;
use std::net::{Ipv4Addr, TcpListener};

use aws_config::SdkConfig;

use crate::app::App;
use crate::config::{BoxError, Config, Env, number};
use crate::domain::clock::Clock;
use crate::events::stream::Consumer;
use crate::events::webhook::Webhook;
use crate::services::aws::{self, Http};
use crate::store::{self, Users};
pub use data_dir::DataDir;
use delivery::Stream;

pub async fn serve(env: &Env, clock: Clock) -> Result<(), BoxError> {
    let listener = listen(env, "PORT", 9000)?;
    let url = format!("http://{}", listener.local_addr()?);
    let mut env = env.clone();
    if env.get("ACCOUNT_URL").is_none() {
        env.variables.insert("ACCOUNT_URL".into(), format!("{url}/cuenta"));
    }
    let app = app(&env, clock).await?;
    eprintln!(
        r#"fitaiid-auth is listening on {url}. Sign up at {url}/cuenta, read the mail at {url}, or try:

curl {url}/api/auth/register -H 'Content-Type: application/json' -d '{{"firstName":"John","lastName":"Doe","email":"john@example.com","password":"MySecure123","phone":"5551234567"}}'
"#
    );
    Ok(server::run(listener, app, DataDir::of(&env).outbox()).await?)
}

pub async fn app(env: &Env, clock: Clock) -> Result<App, BoxError> {
    let (data, http, mut env) = (DataDir::of(env), Http::default(), env.clone());
    let unset = |env: &Env, names: [&str; 2]| names.iter().all(|name| env.get(name).is_none());
    if unset(&env, ["JWT_SECRET", "JWT_SECRET_ARN"]) {
        env.variables.insert("JWT_SECRET".into(), data.secret()?);
    }
    let embedded = unset(&env, ["USERS_TABLE", "STATE_TABLE"]);
    if embedded {
        env.variables.insert("USERS_TABLE".into(), tables::USERS.into());
        env.variables.insert("STATE_TABLE".into(), tables::STATE.into());
    }
    let mut config = Config::read(&env)?;
    config.mail.outbox = Some(data.outbox());
    // Any page that the developer has open can reach 127.0.0.1.
    if env.get("CORS_ORIGINS").is_none() {
        config.policy.cors_origins = Some(Vec::new());
    }
    config.policy.is_local = true;
    config.page.region = None;

    // The machine's AWS credentials are looked for only if a setting names something on AWS.
    let on_aws = ["MAIL_FROM", "JWT_SECRET_ARN", "CAPTCHA_SECRET_ARN"];
    let needs_aws = !embedded || on_aws.iter().any(|name| env.get(name).is_some());
    let services = aws::from_env_if(needs_aws, &http).await?;
    if !embedded && env.get("WEBHOOK_URL").is_some() {
        tracing::warn!("WEBHOOK_URL is ignored: a named table's events come from its own stack");
    }
    let store = if embedded { start_store(&env, &data, &clock).await? } else { services.clone() };
    Ok(App::new(config, &store, &services, http, clock))
}

async fn start_store(env: &Env, data: &DataDir, clock: &Clock) -> Result<SdkConfig, BoxError> {
    let webhook = Webhook::of(env).await?;
    let database = tables::open(data, Some(webhook.is_some()))?;
    database.0.sweep_ttl().map_err(|error| data_dir::unusable(&data.database(), error))?;
    let sdk = database.sdk();
    if env.get("DYNAMODB_PORT").is_some() {
        database.serve(listen(env, "DYNAMODB_PORT", 0)?, pending())?;
    }
    let stream = Stream::open(&data.database())?;
    // Without a receiver, the events of an earlier start wait for the next one that has it.
    if let Some(webhook) = webhook {
        let users = Users::new(store::client(&sdk), tables::USERS.into());
        stream.deliver_to(Consumer { users, webhook, clock: clock.clone() })?;
    }
    Ok(sdk)
}

/// Makes a store for an import, with a stream that keeps its events for the server.
pub fn create_store(env: &Env) -> Result<(), BoxError> {
    let data = DataDir::of(env);
    tables::open(&data, env.get("WEBHOOK_URL").map(|_| true))?;
    Stream::open(&data.database()).map(drop)
}

fn listen(env: &Env, setting: &str, default_port: u16) -> Result<TcpListener, String> {
    let port = env.parse(setting, number(0..=u16::MAX))?.unwrap_or(default_port);
    TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
        format!("cannot listen on 127.0.0.1:{port}: {error}; set another {setting}")
    })
}

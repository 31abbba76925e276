//! A service with fresh tables, a clock that tests move, and stand-ins for its other dependencies.

pub mod cloud;
pub mod documents;
pub mod id_token;
mod log;
pub mod process;
pub mod providers;
mod request;
pub mod stream;
mod timers;
pub mod writes;

use std::collections::HashMap;
use std::net::TcpListener;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use aws_config::Region;
use aws_config::timeout::TimeoutConfig;
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::AttributeValue;
use fitaiid_auth::aws::{Http, loopback};
use fitaiid_auth::tools::local::database::Store;
use fitaiid_auth::tools::local::tables;
use fitaiid_auth::{App, Clock, Config, Env};
use serde_json::{Value, json};
use tokio::sync::oneshot;

pub use cloud::{Cloud, Fault};
pub use log::logged;
pub use request::{Reply, Request, count};

pub const SECRET: &str = "a-test-secret-of-thirty-two-bytes";
pub const EMAIL: &str = "john@example.com";
pub const PASSWORD: &str = "MySecure123";
pub const NEW_PASSWORD: &str = "OtraClave456";
pub const VERSION: &str = "2027-01";
/// The settings that turn consent on.
pub const TERMS: [(&str, &str); 2] =
    [("TERMS_VERSION", VERSION), ("TERMS_URL", "https://fitaiid.example/terminos")];
/// As `BCRYPT_COST`: bcrypt's lowest, which the setting itself refuses.
pub const CHEAPEST: &str = "4";
/// 2027-01-15T08:00:00Z, the start of a rate-limit window.
pub const START: u64 = 1_800_000_000;

pub struct Service {
    app: App,
    pub world: Arc<World>,
}

/// What the instances of one service share.
pub struct World {
    pub cloud: Cloud,
    /// Straight to the tables, unrecorded and free of faults.
    pub dynamodb: Client,
    pub users: String,
    pub state: String,
    /// Each request's line in CloudWatch's embedded metric format.
    pub metrics: Mutex<Vec<Value>>,
    now: Arc<AtomicU64>,
    _stop_database: oneshot::Sender<()>,
}

impl std::ops::Deref for Service {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

pub struct Account {
    pub token: String,
    pub id: String,
}

/// The published page's example, with `changes` laid over it.
pub fn john(changes: Value) -> Value {
    let page = json!({"firstName": "John", "lastName": "Doe", "email": EMAIL, "password": PASSWORD, "phone": "5551234567"});
    merged(page, changes)
}

pub fn merged(mut base: Value, changes: Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    base
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

pub fn env(pairs: &[(&str, &str)]) -> Env {
    let variables = pairs.iter().map(|(name, value)| (name.to_string(), value.to_string()));
    Env { variables: variables.collect() }
}

/// The code on a line of a mail, without its spaces.
pub fn code_on(line: &str) -> Option<String> {
    let digits = line.replace(' ', "");
    digits.parse::<u64>().is_ok().then_some(digits)
}

/// Some code other than `code`.
pub fn wrong(code: &str) -> &'static str {
    if code == "000000" { "000001" } else { "000000" }
}

/// What an authenticator app shows at that moment.
pub fn app_code(secret: &str, at: u64) -> String {
    let secret = totp_rs::Secret::try_from_base32(secret).unwrap();
    totp_rs::Builder::new().with_secret(secret).build().unwrap().generate(at).to_string()
}

impl Service {
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(settings: &[(&str, &str)]) -> Self {
        log::capture();
        timers::start();
        let (_stop_database, stop) = oneshot::channel();
        let endpoint = std::env::var("TEST_DYNAMODB_ENDPOINT").unwrap_or_else(|_| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let endpoint = format!("http://{}", listener.local_addr().unwrap());
            let store = Store::open(":memory:".as_ref()).unwrap();
            store.serve(listener, async { drop(stop.await) }).unwrap();
            endpoint
        });
        let unique = getrandom::u64().unwrap();
        let (users, state) = (format!("users-{unique:x}"), format!("state-{unique:x}"));
        let patient = loopback(&Http::default(), &endpoint).into_builder();
        let dynamodb = Client::new(&patient.timeout_config(TimeoutConfig::disabled()).build());
        let (cloud, now) = (Cloud::start(endpoint).await, Arc::new(START.into()));
        for (action, request) in tables::creation(&users, &state) {
            cloud.ask(&format!("DynamoDB_20120810.{action}"), request).await;
        }
        Self::join(
            Arc::new(World {
                cloud,
                dynamodb,
                users,
                state,
                metrics: Mutex::default(),
                now,
                _stop_database,
            }),
            settings,
        )
    }

    /// Another instance on the same tables.
    pub fn sibling(&self, settings: &[(&str, &str)]) -> Self {
        Self::join(self.world.clone(), settings)
    }

    fn join(world: Arc<World>, settings: &[(&str, &str)]) -> Self {
        let keys = format!("{}/keys", world.cloud.url);
        let siteverify = format!("{}/siteverify", world.cloud.url);
        let defaults = [
            ("USERS_TABLE", &*world.users),
            ("STATE_TABLE", &world.state),
            ("JWT_SECRET", SECRET),
            ("BCRYPT_COST", "10"),
            ("MAIL_FROM", "hola@fitaiid.example"),
            ("GOOGLE_CLIENT_IDS", "web-client, ios-client"),
            ("GOOGLE_JWKS_URL", &keys),
            ("FIREBASE_PROJECT_ID", "fitaiid"),
            ("FIREBASE_JWKS_URL", &keys),
            ("CAPTCHA_VERIFY_URL", &siteverify),
            ("PWNED_PASSWORDS_URL", &world.cloud.url),
        ];
        let mut env = env(&[&defaults, settings].concat());
        let is_cheapest = env.variables["BCRYPT_COST"] == CHEAPEST;
        env.variables.retain(|name, _| !is_cheapest || name != "BCRYPT_COST");
        let mut config = Config::read(&env).unwrap();
        if is_cheapest {
            config.bcrypt_cost = 4;
        }
        let (http, now) = (Http::default(), world.now.clone());
        let sdk = loopback(&http, env.get("AWS_ENDPOINT_URL").unwrap_or(&world.cloud.url));
        // Each instance gets a region of its own. The SDK has one budget of retries for each region in a
        // process, so one test's failures would otherwise use up another's retries.
        let region = Region::new(format!("test-{:x}", getrandom::u64().unwrap()));
        let sdk = sdk.into_builder().region(region).build();
        let clock = Clock::new(move || -> SystemTime {
            UNIX_EPOCH + Duration::from_secs(now.load(SeqCst))
        });
        Self { app: App::new(config, &sdk, &sdk, http, clock), world }
    }

    pub async fn warm_up(&self) {
        self.app.warm_up().await;
    }

    pub async fn register(&self, changes: Value) -> Reply {
        self.post("register", john(changes)).await
    }

    pub async fn account(&self, email: &str) -> Account {
        let data = &self.register(json!({"email": email})).await.expect(201)["data"];
        Account { token: text(&data["token"]), id: text(&data["user"]["id"]) }
    }

    pub async fn admin(&self) -> Account {
        let admin = self.account("admin@example.com").await;
        self.overwrite("admin@example.com", "role", json!("admin")).await;
        admin
    }

    pub async fn login(&self, email: &str, password: &str) -> Reply {
        self.post("login", json!({"email": email, "password": password})).await
    }

    pub async fn profile(&self, token: &str) -> Reply {
        self.request("GET", "/api/auth/profile").bearer(token).await
    }

    pub async fn delete(&self, token: &str, proof: Value) -> Reply {
        self.request("DELETE", "/api/auth/profile").bearer(token).json(proof).await
    }

    pub async fn forgot(&self, email: &str) -> Reply {
        self.post("forgot-password", json!({"email": email})).await
    }

    pub async fn reset_code(&self, email: &str) -> String {
        self.forgot(email).await.expect(200);
        self.cloud.last_code()
    }

    pub async fn reset(&self, email: &str, code: &str) -> Reply {
        self.post("reset-password", json!({"email": email, "code": code, "password": NEW_PASSWORD}))
            .await
    }

    pub async fn registration_code(&self, changes: Value) -> String {
        self.post("register-with-code", john(changes)).await.expect(200);
        self.cloud.last_code()
    }

    /// Asks to move to `to`, and returns the mailed code.
    pub async fn moving_code(&self, token: &str, to: &str) -> String {
        self.act(token, "change-email", json!({"newEmail": to, "password": PASSWORD}))
            .await
            .expect(200);
        self.cloud.last_code()
    }

    /// Asks for a verification code, and enters it with `more`.
    pub async fn verify_email(&self, token: &str, more: Value) -> Reply {
        self.act(token, "send-verification", json!({})).await.expect(200);
        self.act(token, "verify-email", merged(json!({"code": self.cloud.last_code()}), more)).await
    }

    pub async fn token(&self, email: &str, password: &str) -> String {
        text(&self.login(email, password).await.expect(200)["data"]["token"])
    }

    /// An admin's `PATCH` of `status` or `role`.
    pub fn patch(&self, admin: &Account, id: &str, what: &str, body: Value) -> Request<'_> {
        self.request("PATCH", &format!("/api/admin/users/{id}/{what}"))
            .bearer(&admin.token)
            .json(body)
    }

    pub fn remove(&self, admin: &Account, id: &str) -> Request<'_> {
        self.request("DELETE", &format!("/api/admin/users/{id}")).bearer(&admin.token)
    }

    pub async fn redeem(&self, code: &str) -> Reply {
        self.post("verify-registration", json!({"email": EMAIL, "code": code})).await
    }
}

impl World {
    pub fn now(&self) -> u64 {
        self.now.load(SeqCst)
    }

    pub fn advance(&self, seconds: u64) {
        self.now.fetch_add(seconds, SeqCst);
    }

    /// For a test whose commands judge expiry, since they read the real clock.
    pub fn set_to_real_time(&self) {
        self.set_time(SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs());
    }

    pub fn set_time(&self, now: u64) {
        self.now.store(now, SeqCst);
    }

    pub async fn items(&self, table: &str) -> Vec<Value> {
        let scan =
            self.dynamodb.scan().table_name(table).consistent_read(true).send().await.unwrap();
        serde_dynamo::from_items(scan.items.unwrap()).unwrap()
    }

    /// The users table without its records of deletions.
    pub async fn accounts(&self) -> Vec<Value> {
        let mut items = self.items(&self.users).await;
        items.retain(|item| !text(&item["email"]).starts_with("deleted#"));
        items
    }

    pub async fn put(&self, table: &str, item: &Value) {
        let item: HashMap<String, AttributeValue> = serde_dynamo::to_item(item).unwrap();
        self.dynamodb.put_item().table_name(table).set_item(Some(item)).send().await.unwrap();
    }

    pub async fn stored(&self, email: &str) -> Value {
        self.items(&self.users).await.into_iter().find(|item| item["email"] == email).unwrap()
    }

    /// Leaves the account as a mailed code would, without spending the address's quota.
    pub async fn prove(&self, email: &str) {
        let facts = json!({"isEmailVerified": true, "mailboxProved": true, "mayBeSquatted": false});
        self.put(&self.users, &merged(self.stored(email).await, facts)).await;
    }

    /// Edits an account as someone with access to the table would.
    pub async fn overwrite(&self, email: &str, attribute: &str, value: Value) {
        self.put(&self.users, &merged(self.stored(email).await, json!({attribute: value}))).await;
    }
}

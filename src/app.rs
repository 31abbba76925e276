//! `App`: the clients and settings that handlers use, built once per cold start.

use aws_config::SdkConfig;
use futures_util::FutureExt;
use tokio::sync::Semaphore;
use tokio::time::Instant;

use crate::config::{Config, PageSettings, Policy};
use crate::domain::clock::{Clock, Seconds};
use crate::domain::outage::Outage;
use crate::services::aws::{ATTEMPT_LIMIT, Http};
use crate::services::captcha::Captcha;
use crate::services::counted_first::CountedFirst;
use crate::services::google::Google;
use crate::services::hasher::Hasher;
use crate::services::mail::Mailer;
use crate::services::pwned::Pwned;
use crate::services::secrets::Secrets;
use crate::store::{self, State, Users};

/// Lambda sends one request at a time; this keeps the local server's backlog finite.
const MAX_IN_FLIGHT: usize = 256;

pub struct App {
    pub(crate) in_flight: Semaphore,
    pub(crate) policy: Policy,
    pub(crate) page: PageSettings,
    pub(crate) token_lifetime: Seconds,
    pub(crate) clock: Clock,
    pub(crate) users: Users,
    pub(crate) state: State,
    pub(crate) secrets: Secrets,
    pub(crate) hasher: Hasher,
    pub(crate) google: Google,
    pub(crate) captcha: Option<Captcha>,
    pub(crate) pwned: Option<Pwned>,
    pub(crate) mailer: Mailer,
    pub(crate) counted_first: CountedFirst,
}

impl App {
    /// `store` configures DynamoDB's client, and `services` the other AWS clients. They differ only
    /// in local mode.
    pub fn new(
        config: Config,
        store: &SdkConfig,
        services: &SdkConfig,
        http: Http,
        clock: Clock,
    ) -> Self {
        if config.policy.trust_client_role {
            tracing::warn!("TRUST_CLIENT_ROLE is on: anyone can register as an admin");
        }
        if config.policy.trust_client_provider {
            tracing::warn!("TRUST_CLIENT_PROVIDER is on: anyone can claim any address as verified");
        }
        let dynamodb = store::client(store);
        Self {
            in_flight: Semaphore::new(MAX_IN_FLIGHT),
            policy: config.policy,
            page: config.page,
            token_lifetime: config.token_lifetime,
            users: Users::new(dynamodb.clone(), config.users_table),
            state: State::new(dynamodb, config.state_table, clock.clone()),
            secrets: Secrets::new(config.secret, services, clock.clone()),
            hasher: Hasher::new(config.bcrypt_cost),
            captcha: config
                .captcha
                .map(|endpoint| Captcha::new(endpoint, services, http.clone(), clock.clone())),
            pwned: config.pwned_passwords.map(|url| Pwned { url, http: http.clone() }),
            google: Google::new(config.google, config.firebase, http),
            mailer: Mailer::new(config.mail, services, clock.clone()),
            counted_first: CountedFirst::default(),
            clock,
        }
    }

    /// Reads the secret and connects to DynamoDB, concurrently.
    /// A failure is only logged: the request that needs the thing tries again.
    pub async fn warm_up(&self) {
        let started = Instant::now();
        // Lambda may freeze the instance meanwhile, and pending timers fire when it thaws. So a
        // late failure proves nothing, and is not logged.
        let report = |outcome: Result<(), Outage>| match outcome {
            Err(outage) if started.elapsed() < ATTEMPT_LIMIT => outage.log(),
            _ => {}
        };
        tokio::join!(self.secrets.with_current(|_| ()).map(report), self.users.ping().map(report));
    }
}

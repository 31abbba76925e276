//! Delivery in the format of Standard Webhooks.

use std::time::{Duration, SystemTime};

use aws_config::SdkConfig;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::CONTENT_TYPE;
use http::{Request, Uri};

use super::event::Event;
use crate::config::{Endpoint, Env, SecretSource, StartError};
use crate::domain::clock::Clock;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::services::aws::{self, Http};
use crate::services::fetch::Fetched;
use crate::services::secrets::Secrets;

const TIME_LIMIT: Duration = Duration::from_secs(10);

pub struct Webhook {
    url: Uri,
    secrets: Secrets,
    http: Http,
}

impl Webhook {
    pub fn new(Endpoint { url, secret }: Endpoint, sdk: &SdkConfig, http: Http) -> Self {
        Self { url, secrets: Secrets::new(secret, sdk), http }
    }

    /// `None` while events are off. AWS's credentials are looked for only if the secret is there.
    pub async fn of(env: &Env) -> Result<Option<Self>, StartError> {
        let (Some(endpoint), http) = (Endpoint::of_webhook(env)?, Http::default()) else {
            return Ok(None);
        };
        let sdk = match endpoint.secret {
            SecretSource::Arn(..) => aws::from_env(&http).await?,
            SecretSource::Fixed(_) => SdkConfig::builder().build(),
        };
        Ok(Some(Self::new(endpoint, &sdk, http)))
    }

    /// One attempt. It is signed with each secret in use, so the receiver can follow a rotation at leisure.
    pub async fn send(&self, event: &Event) -> Result<(), Outage> {
        let (body, now) = (event.body(), Clock::new(SystemTime::now).now());
        let signed = format!("{}.{now}.{body}", event.id);
        let sign = |secret: &Secret| format!("v1,{}", BASE64_STANDARD.encode(secret.tag(&signed)));
        let request = Request::post(&self.url)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &event.id)
            .header("webhook-timestamp", now)
            .header("webhook-signature", self.secrets.sign_with_each(now, sign).await?.join(" "));
        let reply = self.http.fetch(request, body, TIME_LIMIT).await.and_then(Fetched::succeeded);
        // The URL stays out of the log: it may hold a secret.
        let remedy = "check that the receiver runs, has our secret, and answers 2xx within 10 s";
        reply.map(drop).map_err(|cause| Outage {
            transient: true,
            ..Outage::new("the receiver at WEBHOOK_URL", cause, remedy)
        })
    }
}

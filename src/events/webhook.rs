//! Delivers one event, in the format of Standard Webhooks.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::CONTENT_TYPE;
use http::{Request, Uri};
use tokio::time::Instant;

use super::event::WebhookEvent;
use crate::config::{BoxError, Endpoint, Env};
use crate::domain::clock::Clock;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;
use crate::services::aws::Http;
use crate::services::fetch::parse_http_date;
use crate::services::secrets::Secrets;
use Failure::{EventRefused, Misconfigured, Unavailable};

/// The standard asks for 15 to 30 s.
const TIME_LIMIT: Duration = Duration::from_secs(20);
/// A longer `Retry-After` is cut to this, so that one bad header cannot stop delivery for days.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
const CHECK_IT: &str = "check that the receiver runs, and answers within 20 s";

pub struct Webhook {
    url: Uri,
    secrets: Secrets,
    http: Http,
    /// Until when the receiver has asked, with `Retry-After`, to be left alone.
    paused_until: Mutex<Instant>,
}

pub struct Undelivered {
    pub kind: Failure,
    pub outage: Outage,
}

#[derive(PartialEq)]
pub enum Failure {
    /// The receiver is down or busy, so a later attempt may succeed.
    Unavailable,
    /// The receiver refuses this event, and may take others.
    EventRefused,
    /// No event can be delivered until someone changes a setting.
    Misconfigured,
}

impl Webhook {
    pub fn new(url: Uri, secrets: Secrets, http: Http) -> Self {
        Self { url, secrets, http, paused_until: Mutex::new(Instant::now()) }
    }

    /// `None` while events are off.
    pub async fn of(env: &Env) -> Result<Option<Self>, BoxError> {
        let Some(Endpoint { url, secret }) = Endpoint::of_webhook(env)? else { return Ok(None) };
        let http = Http::default();
        Ok(Some(Self::new(url, Secrets::connect(secret, &http).await?, http)))
    }

    /// How much longer the receiver's last `Retry-After` asks us to wait.
    pub fn pause_left(&self) -> Duration {
        *self.paused_until.lock().unwrap_or_else(PoisonError::into_inner) - Instant::now()
    }

    /// Makes one attempt. It is signed with the current secret and the previous one, so that the
    /// receiver can follow a rotation in its own time.
    pub async fn send(&self, event: &WebhookEvent) -> Result<(), Undelivered> {
        let (body, now) = (event.body(), Clock::system().now());
        let signed = format!("{}.{now}.{body}", event.id);
        let sign = |secret: &Secret| format!("v1,{}", BASE64_STANDARD.encode(secret.tag(&signed)));
        let signatures = self.secrets.with_each(sign).await.map_err(|outage| {
            let kind = if outage.transient { Unavailable } else { Misconfigured };
            Undelivered { kind, outage }
        })?;
        let request = Request::post(&self.url)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &event.id)
            .header("webhook-timestamp", now)
            .header("webhook-signature", signatures.join(" "));

        let reply = self.http.fetch(request, body, TIME_LIMIT).await;
        let reply = reply.map_err(|cause| undelivered(cause, (Unavailable, CHECK_IT)))?;
        if (200..300).contains(&reply.status) {
            return Ok(());
        }
        if let Some(pause) = reply.headers.get("retry-after").and_then(parse_retry_after) {
            *self.paused_until.lock().unwrap_or_else(PoisonError::into_inner) =
                Instant::now() + pause.min(LONGEST_PAUSE);
        }
        Err(undelivered(format!("HTTP {}", reply.status), meaning_of(reply.status)))
    }
}

fn meaning_of(status: u16) -> (Failure, &'static str) {
    match status {
        300..=399 => (Misconfigured, "set WEBHOOK_URL to the final URL: no redirect is followed"),
        401 => (
            Misconfigured,
            "give the receiver the current WEBHOOK_SECRET, and check any user:password@ in WEBHOOK_URL",
        ),
        410 => (Misconfigured, "the receiver wants no more events; change or empty WEBHOOK_URL"),
        408 | 429 | 500.. => (Unavailable, CHECK_IT),
        _ => (EventRefused, "look for the reason in the receiver's log"),
    }
}

/// The URL stays out of the log, since it may hold a secret.
fn undelivered(cause: String, (kind, remedy): (Failure, &'static str)) -> Undelivered {
    Undelivered { kind, outage: Outage::new("the receiver at WEBHOOK_URL", cause, remedy) }
}

/// The header holds either seconds or a date.
fn parse_retry_after(header: &str) -> Option<Duration> {
    if let Ok(seconds) = header.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    parse_http_date(header)?.duration_since(SystemTime::now()).ok()
}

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

/// The standard asks for 15 to 30 s.
const TIME_LIMIT: Duration = Duration::from_secs(20);
/// A longer `Retry-After` is cut to this, so that one bad header cannot stop delivery for days.
const LONGEST_PAUSE: Duration = Duration::from_secs(300);

pub struct Webhook {
    url: Uri,
    secrets: Secrets,
    http: Http,
    /// Until when the receiver has asked, with `Retry-After`, to be left alone.
    paused_until: Mutex<Instant>,
}

/// Why an event was not delivered.
pub enum Undelivered {
    /// The receiver is down or busy, so a later attempt may succeed.
    Unavailable(Outage),
    /// The receiver refuses this event, and may take others.
    EventRefused(Outage),
    /// No event can be delivered until someone changes a setting.
    Misconfigured(Outage),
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
        let (body, now) = (event.body(), Clock::new(SystemTime::now).now());
        let signed = format!("{}.{now}.{body}", event.id);
        let sign = |secret: &Secret| format!("v1,{}", BASE64_STANDARD.encode(secret.tag(&signed)));
        let signatures = match self.secrets.sign_with_each(now, sign).await {
            Ok(signatures) => signatures.join(" "),
            Err(outage) if outage.transient => return Err(Undelivered::Unavailable(outage)),
            Err(outage) => return Err(Undelivered::Misconfigured(outage)),
        };
        let request = Request::post(&self.url)
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", &event.id)
            .header("webhook-timestamp", now)
            .header("webhook-signature", signatures);

        let reply = self.http.fetch(request, body, TIME_LIMIT).await.map_err(unavailable)?;
        if (200..300).contains(&reply.status) {
            return Ok(());
        }
        if let Some(pause) = reply.headers.get("retry-after").and_then(parse_retry_after) {
            *self.paused_until.lock().unwrap_or_else(PoisonError::into_inner) =
                Instant::now() + pause.min(LONGEST_PAUSE);
        }
        Err(Undelivered::of_status(reply.status))
    }
}

impl Undelivered {
    fn of_status(status: u16) -> Self {
        let cause = format!("HTTP {status}");
        let misconfigured = |remedy| Self::Misconfigured(outage(&cause, remedy));
        match status {
            300..=399 => misconfigured("set WEBHOOK_URL to the final URL: no redirect is followed"),
            401 => misconfigured(
                "give the receiver the current WEBHOOK_SECRET, and check any user:password@ in WEBHOOK_URL",
            ),
            410 => misconfigured("the receiver wants no more events; change or empty WEBHOOK_URL"),
            408 | 429 | 500.. => unavailable(cause),
            _ => Self::EventRefused(outage(&cause, "look for the reason in the receiver's log")),
        }
    }

    pub fn into_outage(self) -> Outage {
        let (Self::Unavailable(outage) | Self::EventRefused(outage) | Self::Misconfigured(outage)) =
            self;
        outage
    }
}

fn unavailable(cause: String) -> Undelivered {
    Undelivered::Unavailable(outage(
        &cause,
        "check that the receiver runs, and answers within 20 s",
    ))
}

/// The URL stays out of the log, since it may hold a secret.
fn outage(cause: &str, remedy: &'static str) -> Outage {
    Outage::new("the receiver at WEBHOOK_URL", cause, remedy)
}

/// The header holds either seconds or a date.
fn parse_retry_after(header: &str) -> Option<Duration> {
    if let Ok(seconds) = header.trim().parse() {
        return Some(Duration::from_secs(seconds));
    }
    parse_http_date(header)?.duration_since(SystemTime::now()).ok()
}

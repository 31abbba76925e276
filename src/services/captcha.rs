//! The client for the CAPTCHA provider's `siteverify` API.

use std::time::Duration;

use aws_config::SdkConfig;
use backon::{ConstantBuilder, Retryable};
use http::header::CONTENT_TYPE;
use http::{Request, Uri};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use serde::Deserialize;
use tokio::time::Instant;

use super::aws::Http;
use super::secrets::Secrets;
use crate::config::Endpoint;
use crate::domain::clock::Clock;
use crate::domain::outage::Outage;
use crate::domain::random;

const TIME_LIMIT: Duration = Duration::from_secs(3);
const LONGEST_TOKEN: usize = 2048;
/// Error codes that are about our request or the provider, and not about the user's token.
const OUR_FAULTS: [&str; 5] = [
    "missing-input-secret",
    "invalid-input-secret",
    "invalid-parsed-secret",
    "bad-request",
    RETRYABLE,
];
const RETRYABLE: &str = "internal-error";

/// Why the provider gave no verdict.
struct NoVerdict {
    cause: String,
    is_worth_a_retry: bool,
}

pub struct Captcha {
    url: Uri,
    secrets: Secrets,
    http: Http,
}

#[derive(Deserialize)]
struct Verdict {
    success: bool,
    #[serde(default, rename = "error-codes")]
    errors: Vec<String>,
}

impl Captcha {
    pub fn new(
        Endpoint { url, secret }: Endpoint,
        sdk: &SdkConfig,
        http: Http,
        clock: Clock,
    ) -> Self {
        let secrets = Secrets::new(secret, sdk, clock);
        Self { url, secrets, http }
    }

    /// Verifying spends the token. Only a call with the same idempotency `key` can verify it again.
    pub async fn passes(&self, token: &str, key: Option<[u8; 16]>) -> Result<bool, Outage> {
        if token.len() > LONGEST_TOKEN {
            return Ok(false);
        }
        let escape = |bytes: &[u8]| percent_encode(bytes, NON_ALPHANUMERIC).to_string();
        let secret = self.secrets.with_current(|secret| escape(secret.expose())).await?;
        // Our own retry needs a key too, or it could find the token spent.
        let key = key.map_or_else(random::bytes, Ok)?;
        let key = uuid::Builder::from_random_bytes(key).into_uuid();
        let token = escape(token.as_bytes());
        let form = format!("secret={secret}&response={token}&idempotency_key={key}");

        let once_more = ConstantBuilder::new().with_delay(Duration::ZERO).with_max_times(1);
        let ask = || self.ask(form.clone());
        let verdict = ask.retry(once_more).when(|failure| failure.is_worth_a_retry);
        verdict.await.map_err(|NoVerdict { cause, .. }| {
            let remedy = "check CAPTCHA_SECRET, and the provider's status page";
            Outage::new("the CAPTCHA provider at CAPTCHA_VERIFY_URL", cause, remedy)
        })
    }

    /// The provider may refuse a token with a 400, so read the body whatever the status.
    async fn ask(&self, form: String) -> Result<bool, NoVerdict> {
        let request =
            Request::post(&self.url).header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        // A pooled connection may have died while the instance was frozen. After a timeout, though,
        // the request has no time for another call.
        let started = Instant::now();
        let broken = |cause| NoVerdict { cause, is_worth_a_retry: started.elapsed() < TIME_LIMIT };
        let reply = self.http.fetch(request, form, TIME_LIMIT).await.map_err(broken)?;
        let body = reply.body.map_err(broken)?;
        let unreadable = || NoVerdict {
            cause: format!("HTTP {} without a verdict", reply.status),
            is_worth_a_retry: false,
        };
        let verdict: Verdict = serde_json::from_slice(&body).map_err(|_| unreadable())?;
        if let Some(code) = verdict.errors.iter().find(|code| OUR_FAULTS.contains(&code.as_str())) {
            return Err(NoVerdict { cause: code.clone(), is_worth_a_retry: code == RETRYABLE });
        }
        match (reply.status, verdict.success) {
            (200, true) => Ok(true),
            (200 | 400, false) => {
                tracing::info!(codes = verdict.loggable_codes(), "captcha refused");
                Ok(false)
            }
            _ => Err(unreadable()),
        }
    }
}

impl Verdict {
    /// Leaves out whatever does not look like a code: another provider might quote the request.
    fn loggable_codes(&self) -> String {
        let is_code = |code: &&str| {
            code.len() <= 40 && code.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-')
        };
        self.errors.iter().map(String::as_str).filter(is_code).collect::<Vec<_>>().join(" ")
    }
}

//! Asks the bot check's provider about a token.

use std::time::Duration;

use aws_config::SdkConfig;
use http::header::CONTENT_TYPE;
use http::{Request, Uri};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use serde::Deserialize;

use super::aws::Http;
use super::head_starts::HeadStarts;
use super::secrets::Secrets;
use crate::config::Endpoint;
use crate::domain::clock::Seconds;
use crate::domain::keyring::Secret;
use crate::domain::outage::Outage;

const TIME_LIMIT: Duration = Duration::from_secs(3);
const LONGEST_TOKEN: usize = 2048;
/// The provider's codes that are no verdict on the token.
const OUR_FAULTS: [&str; 5] = [
    "missing-input-secret",
    "invalid-input-secret",
    "invalid-parsed-secret",
    "bad-request",
    "internal-error",
];

pub struct Captcha {
    url: Uri,
    secrets: Secrets,
    http: Http,
    pub head_starts: HeadStarts,
}

#[derive(Deserialize)]
struct Verdict {
    success: bool,
    #[serde(default, rename = "error-codes")]
    errors: Vec<String>,
}

impl Captcha {
    pub fn new(Endpoint { url, secret }: Endpoint, sdk: &SdkConfig, http: Http) -> Self {
        Self { url, secrets: Secrets::new(secret, sdk), http, head_starts: HeadStarts::default() }
    }

    /// This spends the token, except that the same `repeat_key` gets the same verdict again.
    pub async fn passes(
        &self,
        token: &str,
        repeat_key: Option<String>,
        now: Seconds,
    ) -> Result<bool, Outage> {
        if token.len() > LONGEST_TOKEN {
            return Ok(false);
        }
        let escape = |bytes: &[u8]| percent_encode(bytes, NON_ALPHANUMERIC).to_string();
        let secret = self.secrets.sign(now, |secret: &Secret| escape(secret.expose())).await?;
        let repeat = repeat_key.map(|key| format!("&idempotency_key={key}")).unwrap_or_default();
        let form = format!("secret={secret}&response={}{repeat}", escape(token.as_bytes()));
        self.ask(form).await.map_err(|cause| {
            let remedy = "check CAPTCHA_SECRET, and the provider's status page";
            Outage::new("the bot check at CAPTCHA_VERIFY_URL", cause, remedy)
        })
    }

    /// A verdict can come with a 4xx, so the body decides.
    async fn ask(&self, form: String) -> Result<bool, String> {
        let request =
            Request::post(&self.url).header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        let reply = self.http.fetch(request, form, TIME_LIMIT).await?;
        let unreadable = || format!("HTTP {} without a verdict", reply.status);
        let verdict: Verdict =
            serde_json::from_slice(&reply.body.clone()?).map_err(|_| unreadable())?;
        if let Some(code) =
            OUR_FAULTS.iter().find(|code| verdict.errors.iter().any(|it| it == **code))
        {
            return Err(code.to_string());
        }
        match (reply.status, verdict.success) {
            (200, passed) | (400, passed @ false) => Ok(passed),
            _ => Err(unreadable()),
        }
    }
}

//! Makes one call for `check`, prints its line of the report, and explains a failure.

use std::time::{Duration, Instant};

use aws_smithy_runtime_api::http::Headers;
use http::Request;
use serde_json::Value;

use crate::services::aws::Http;
use crate::services::fetch::Fetched;

/// Just over API Gateway's own limit, so that its 504 is seen.
const TIME_LIMIT: Duration = Duration::from_secs(30);
const SHOWN_CHARACTERS: usize = 400;

pub struct Client {
    base: String,
    api_key: Option<String>,
    http: Http,
}

pub struct Answer {
    /// 0 if nothing answered.
    pub status: u16,
    pub body: Value,
    /// The body, or why there is none.
    text: String,
    headers: Headers,
    time: Duration,
}

pub struct Failed;

impl Client {
    pub fn new(url: &str, api_key: Option<String>) -> Self {
        Self { base: url.trim().trim_end_matches('/').to_owned(), api_key, http: Http::default() }
    }

    /// `route` is a method and a path.
    pub async fn call(&self, route: &str, token: &str, body: &Value) -> Answer {
        let (method, path) = route.split_once(' ').unwrap_or_default();
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.base));
        let is_preflight = method == "OPTIONS";
        let headers = [
            ("Origin", is_preflight.then(|| "https://fitaiid.invalid".to_owned())),
            ("Access-Control-Request-Method", is_preflight.then(|| "POST".to_owned())),
            ("X-Api-Key", self.api_key.clone().filter(|_| !is_preflight)),
            ("Authorization", (!token.is_empty()).then(|| format!("Bearer {token}"))),
            ("Content-Type", body.is_object().then(|| "application/json".to_owned())),
        ];
        for (name, value) in headers.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            request = request.header(name, value);
        }
        let (body, started) =
            (if body.is_null() { String::new() } else { body.to_string() }, Instant::now());
        let silence = |cause| Fetched { status: 0, headers: Headers::new(), body: Err(cause) };
        let Fetched { status, headers, body } =
            self.http.fetch(request, body, TIME_LIMIT).await.unwrap_or_else(silence);
        let text =
            body.map_or_else(|cause| cause, |bytes| String::from_utf8_lossy(&bytes).into_owned());
        Answer {
            status,
            body: serde_json::from_str(&text).unwrap_or_default(),
            text,
            headers,
            time: started.elapsed(),
        }
    }
}

impl Answer {
    pub fn is(&self, status: u16, code: Option<&str>) -> bool {
        self.status == status && self.body["code"].as_str() == code
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).unwrap_or_default()
    }

    pub fn report(&self, step: &str, holds: bool) -> Result<(), Failed> {
        let verdict = if holds { "ok" } else { "FAILED" };
        print(&format!("{verdict:<7}{step:<14}{:>5} ms", self.time.as_millis()));
        if holds {
            return Ok(());
        }
        let shown: String =
            self.text.chars().filter(|c| !c.is_control()).take(SHOWN_CHARACTERS).collect();
        let ids = ["x-request-id", "x-amzn-requestid"].map(|name| self.header(name));
        let status = if self.status == 0 { "none:".to_owned() } else { self.status.to_string() };
        print(&format!("  reply: {status} {shown}"));
        print(&format!(
            "  request id: {}",
            ids.iter().find(|id| !id.is_empty()).unwrap_or(&"none")
        ));
        if let Some(location) = self.headers.get("location") {
            print(&format!("  location: {}", location.escape_debug()));
        }
        print(&format!("  likely cause: {}", self.likely_cause()));
        Err(Failed)
    }

    fn likely_cause(&self) -> &'static str {
        match (self.status, self.body["code"].as_str()) {
            (0, _) => self.likely_cause_of_no_reply(),
            (300..400, _) => "the URL redirects, and no redirect is followed; give the final URL",
            (_, Some("INVALID_API_KEY")) => {
                "the API key is missing or wrong; pass it with --api-key"
            }
            (_, Some("MAIL_UNAVAILABLE")) => {
                "MailFrom is not set or not verified, or SES is in its sandbox and the recipient is not verified"
            }
            (_, Some("MAIL_LIMITED")) => "this address has just had a code; wait, or give another",
            (_, Some("CAPTCHA_REQUIRED" | "SIGNUPS_CLOSED")) => {
                "the CAPTCHA is on or sign-up is closed, so ask for a code on the page instead"
            }
            (400, Some("VALIDATION_ERROR")) => "a field was refused; the reply says which",
            (403 | 404, None | Some("NOT_FOUND" | "GATEWAY_REFUSED")) => {
                "the URL lacks its stage, or has more; an execute-api URL ends in /prod, and your own domain or a local server takes no path"
            }
            (429, _) => "a limit is used up: ThrottleRate, DailyQuota or RateLimitPerIp",
            (503, Some(_)) => {
                "the function cannot reach a table or its secret; see its log's outage lines"
            }
            (504, Some(_)) => {
                "the gateway gave up on the function; look for a slow dependency in its log"
            }
            // The gateway's and the function's own errors all have a code.
            (504, None) => {
                "a proxy in front of the gateway timed out; try the stack's ApiUrl itself"
            }
            (500.., None) => {
                "a proxy in front of the gateway cannot reach it; try the stack's ApiUrl itself"
            }
            (500.., Some(_)) => {
                "the function cannot start, or Lambda throttles it; its log names a bad setting"
            }
            _ => "something else answers at this URL, or a proxy changes the calls",
        }
    }

    fn likely_cause_of_no_reply(&self) -> &'static str {
        if self.text.contains("UnknownIssuer") {
            "the certificate is from a CA that this machine does not trust; if it is yours or your \
             proxy's, set SSL_CERT_FILE to that CA's certificate"
        } else if self.text.contains("certificate") {
            "the certificate is not valid for this host or this date; check the URL and the clock"
        } else if self.text.contains("timed out") {
            "no reply came in 30 s; a firewall or a proxy may be dropping the calls"
        } else {
            "nothing answers there; compare the URL with the stack's ApiUrl, and check a domain's DNS record"
        }
    }
}

pub fn print(line: &str) {
    let _ = crate::telemetry::print(line);
}

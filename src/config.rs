//! The environment, parsed once.

use std::collections::HashMap;
use std::fmt::Display;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use http::Uri;

use crate::domain::clock::{DAY, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::pattern::Pattern;
use crate::domain::keyring::{Keyring, Secret};

const GOOGLE_KEYS: &str = "https://www.googleapis.com/oauth2/v3/certs";
const FIREBASE_KEYS: &str =
    "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com";

/// Why the process could not start or a command failed, as one line for its operator.
pub type StartError = Box<dyn std::error::Error + Send + Sync>;

/// Variables by name. A blank one is unset, since a template cannot always leave one out.
#[derive(Clone)]
pub struct Env(pub HashMap<String, String>);

impl Env {
    pub fn of_process() -> Self {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        Self(std::env::vars_os().map(|(name, value)| (lossy(name), lossy(value))).collect())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !value.trim().is_empty())
    }

    /// An error names the variable and never its value, which may be a secret.
    pub fn parse<T, E: Display>(
        &self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, String> {
        self.get(name).map(parser).transpose().map_err(|rule| format!("{name} {rule}"))
    }
}

pub struct Config {
    pub users_table: String,
    pub state_table: String,
    pub secret: SecretSource,
    pub token_lifetime: Seconds,
    pub bcrypt_cost: u32,
    pub google: Audience,
    pub firebase: Audience,
    pub mail_from: Option<String>,
    /// Where mail goes without a sender. Only local mode sets it.
    pub outbox: Option<PathBuf>,
    pub policy: Policy,
}

pub enum SecretSource {
    Fixed(Keyring),
    Arn(String),
}

/// Whose ID tokens are accepted from one issuer, and where its keys are.
pub struct Audience {
    pub ids: Vec<String>,
    pub keys_url: Uri,
}

/// Who may call, and what they are believed.
pub struct Policy {
    /// `None` allows every origin.
    pub cors_origins: Option<Vec<String>>,
    pub trust_client_role: bool,
    pub trust_client_provider: bool,
    pub rate_limit_per_ip: Option<u32>,
}

impl Config {
    /// The error names every bad or missing setting at once.
    pub fn read(env: &Env) -> Result<Self, String> {
        let mut read = Reader { env, problems: Vec::new() };
        let users_table = read.required("USERS_TABLE", table_name);
        let state_table = read.required("STATE_TABLE", table_name);
        let config = read.secret().and_then(|secret| Some((users_table?, state_table?, secret)));
        let token_lifetime = read.optional("JWT_EXPIRE", lifetime).unwrap_or(30 * DAY);
        let bcrypt_cost = read.optional("BCRYPT_COST", number(10..=15)).unwrap_or(12);
        let google = read.audience("GOOGLE_CLIENT_IDS", "GOOGLE_JWKS_URL", GOOGLE_KEYS);
        let firebase = read.audience("FIREBASE_PROJECT_ID", "FIREBASE_JWKS_URL", FIREBASE_KEYS);
        let mail_from = read.optional("MAIL_FROM", sender);
        let policy = Policy {
            cors_origins: read.optional("CORS_ORIGINS", origins).flatten(),
            trust_client_role: read.optional("TRUST_CLIENT_ROLE", switch).unwrap_or(false),
            trust_client_provider: read.optional("TRUST_CLIENT_PROVIDER", switch).unwrap_or(false),
            rate_limit_per_ip: read
                .optional("RATE_LIMIT_PER_IP", number(0..=u32::MAX))
                .filter(|&n| n > 0),
        };
        match config {
            Some((users_table, state_table, secret)) if read.problems.is_empty() => Ok(Self {
                users_table,
                state_table,
                secret,
                token_lifetime,
                bcrypt_cost,
                google,
                firebase,
                mail_from,
                outbox: None,
                policy,
            }),
            _ => Err(read.problems.join("; ")),
        }
    }
}

struct Reader<'a> {
    env: &'a Env,
    problems: Vec<String>,
}

impl Reader<'_> {
    fn optional<T, E: Display>(
        &mut self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.env.parse(name, parser).unwrap_or_else(|problem| self.refuse(problem))
    }

    fn required<T, E: Display>(
        &mut self,
        name: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        match self.env.get(name) {
            Some(_) => self.optional(name, parser),
            None => self.refuse(format!("{name} is not set")),
        }
    }

    fn refuse<T>(&mut self, problem: impl Into<String>) -> Option<T> {
        self.problems.push(problem.into());
        None
    }

    fn secret(&mut self) -> Option<SecretSource> {
        let previous = self.optional("JWT_SECRET_PREVIOUS", Secret::parse);
        match (self.env.get("JWT_SECRET"), self.env.get("JWT_SECRET_ARN")) {
            (None, None) => self.refuse("JWT_SECRET or JWT_SECRET_ARN is not set"),
            (Some(_), Some(_)) => {
                self.refuse("JWT_SECRET and JWT_SECRET_ARN are both set: choose one")
            }
            (None, Some(_)) if previous.is_some() => {
                self.refuse("JWT_SECRET_PREVIOUS goes with JWT_SECRET, not with JWT_SECRET_ARN")
            }
            (None, Some(arn)) => Some(SecretSource::Arn(arn.trim().to_owned())),
            (Some(_), None) => {
                let current = self.optional("JWT_SECRET", Secret::parse)?;
                Some(SecretSource::Fixed(Keyring { current, previous }))
            }
        }
    }

    fn audience(&mut self, ids: &str, url: &str, default_url: &'static str) -> Audience {
        Audience {
            ids: list(self.env.get(ids).unwrap_or_default()).map(str::to_owned).collect(),
            keys_url: self.optional(url, keys_url).unwrap_or_else(|| Uri::from_static(default_url)),
        }
    }
}

fn list(value: &str) -> impl Iterator<Item = &str> {
    value.split(',').map(str::trim).filter(|item| !item.is_empty())
}

pub fn number<T: FromStr + PartialOrd + Display>(
    range: RangeInclusive<T>,
) -> impl Fn(&str) -> Result<T, String> {
    move |value| {
        let number = value.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            format!("must be a whole number from {} to {}", range.start(), range.end())
        })
    }
}

pub fn table_name(value: &str) -> Result<String, &'static str> {
    let name = value.trim();
    // The colon and the slash let an ARN through.
    let valid =
        name.len() >= 3 && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.:/".contains(c));
    valid.then(|| name.to_owned()).ok_or("must be a DynamoDB table's name or ARN")
}

fn switch(value: &str) -> Result<bool, &'static str> {
    value.trim().to_ascii_lowercase().parse().map_err(|_| "must be true or false")
}

fn lifetime(value: &str) -> Result<Seconds, &'static str> {
    let spelled = || Some(humantime::parse_duration(value).ok()?.as_secs());
    let seconds = value.trim().parse().ok().or_else(spelled);
    seconds
        .filter(|seconds| (1..=3653 * DAY).contains(seconds))
        .ok_or("must be a duration from 1s to 10y, such as 30d, 12h or 900s")
}

fn origins(value: &str) -> Result<Option<Vec<String>>, &'static str> {
    if value.trim() == "*" {
        return Ok(None);
    }
    let origin = |item: &str| {
        let origin = item.trim_end_matches('/').to_ascii_lowercase();
        let uri: Uri = origin.parse().ok()?;
        let bare = format!("{}://{}", uri.scheme()?, uri.authority()?);
        (bare == origin && !origin.contains('*')).then_some(origin)
    };
    let origins = list(value).map(origin).collect::<Option<_>>();
    origins.map(Some).ok_or("must be * or comma-separated origins such as https://app.example.com")
}

fn keys_url(value: &str) -> Result<Uri, &'static str> {
    let is_loopback = |host: &str| {
        host == "localhost"
            || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    let is_safe = |url: &Uri| match url.scheme_str() {
        Some("https") => true,
        Some("http") => url.host().is_some_and(is_loopback),
        _ => false,
    };
    value.trim().parse().ok().filter(is_safe).ok_or("must be an https URL, or http on loopback")
}

pub fn sender(value: &str) -> Result<String, &'static str> {
    let sender = value.trim();
    let bracketed = sender.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let address = bracketed.map_or(sender, |(_, address)| address);
    let valid =
        sender.chars().all(|c| matches!(c, ' '..='~')) && Email::parse(&address.into()).is_ok();
    let header = || match bracketed {
        Some((name, address)) => {
            format!("{} <{}>", display_name(name.trim()), address.trim()).trim().to_owned()
        }
        None => sender.to_owned(),
    };
    valid.then(header).ok_or("must be an ASCII address, alone or as Name <address>")
}

/// In a header, a comma outside quotes would begin a second sender.
fn display_name(name: &str) -> String {
    static VALID: Pattern = Pattern::new(r#"^(?:[^()<>\[\]:;@\\,."]*|"(?:[^"\\]|\\.)*")$"#);
    if VALID.matches(name) {
        return name.to_owned();
    }
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}

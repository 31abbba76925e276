//! The settings, parsed once from the environment. docs/settings.md describes them.

mod env;
mod secret;
mod values;

use std::path::PathBuf;

use http::Uri;

use crate::domain::clock::{DAY, Seconds};
use crate::domain::consent::Terms;
use crate::domain::fields::email::Email;
use crate::domain::fields::mail_domain::MailDomain;
pub use env::Env;
use env::Reader;
pub use secret::{SecretKind, SecretSource};
use values::{
    address, https_page_url, is_loopback, lifetime, list, origins, page_url, public_key, sender,
    version,
};
pub use values::{blocked_domains, number, safe_url, switch, table_name};

const GOOGLE_KEYS: &str = "https://www.googleapis.com/oauth2/v3/certs";
const FIREBASE_KEYS: &str =
    "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com";
const TURNSTILE: &str = "https://challenges.cloudflare.com/turnstile/v0/siteverify";
const PWNED_PASSWORDS: &str = "https://api.pwnedpasswords.com";

/// Why the start or a command failed, as one line for the operator.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

pub struct Config {
    pub users_table: String,
    pub state_table: String,
    pub secret: SecretSource,
    pub token_lifetime: Seconds,
    pub bcrypt_cost: u32,
    pub google: Audience,
    pub firebase: Audience,
    pub captcha: Option<Endpoint>,
    /// The Pwned Passwords API, if the breach check is on.
    pub pwned_passwords: Option<Uri>,
    pub mail: MailSettings,
    pub page: PageSettings,
    pub policy: Policy,
}

#[derive(Clone)]
pub struct MailSettings {
    pub from: Option<String>,
    pub support: Option<Email>,
    /// Where mails link to "Mi cuenta". Without it they link to the page at the gateway's own address.
    pub account_url: Option<String>,
    /// Where mail goes without a sender. Only local mode sets it.
    pub outbox: Option<PathBuf>,
}

/// What "Mi cuenta" needs to know. All of it is public.
pub struct PageSettings {
    /// Where people go on to after a sign-up.
    pub app_url: Option<String>,
    pub captcha_site_key: Option<String>,
    /// The key that browsers send, if the gateway requires one.
    pub api_key: Option<String>,
    /// Part of the gateway's own address. `None` in local mode, which has no gateway.
    pub region: Option<String>,
}

/// Another service, and the secret that we share with it.
pub struct Endpoint {
    pub url: Uri,
    pub secret: SecretSource,
}

/// Whose ID tokens are accepted from one issuer, and where its keys are.
pub struct Audience {
    pub ids: Vec<String>,
    pub keys_url: Uri,
}

/// The settings that decide what callers may do.
pub struct Policy {
    /// `None` allows every origin.
    pub cors_origins: Option<Vec<String>>,
    /// The API is on a workstation, where it also serves pages from loopback, and refuses all others.
    pub is_local: bool,
    pub trust_client_role: bool,
    pub trust_client_provider: bool,
    pub require_admin_two_factor: bool,
    pub rate_limit_per_ip: Option<u32>,
    /// Consent is off without them.
    pub terms: Option<Terms>,
    pub signups_closed: bool,
    pub blocked_domains: Vec<MailDomain>,
}

impl Policy {
    pub fn allows(&self, origin: &str) -> bool {
        let Some(listed) = &self.cors_origins else { return true };
        let is_on_loopback =
            origin.parse::<Uri>().is_ok_and(|url| url.host().is_some_and(is_loopback));
        listed.iter().any(|allowed| allowed == origin) || (self.is_local && is_on_loopback)
    }
}

impl Config {
    /// The error names every bad or missing setting at once.
    pub fn read(env: &Env) -> Result<Self, String> {
        env.read(|read| {
            let users_table = read.required("USERS_TABLE", table_name);
            let state_table = read.required("STATE_TABLE", table_name);
            let secret = read.jwt_secret();
            let siteverify = read.url("CAPTCHA_VERIFY_URL", TURNSTILE);
            let captcha = read.optional_secret(&secret::CAPTCHA);
            let pwned_passwords = read.url("PWNED_PASSWORDS_URL", PWNED_PASSWORDS);
            Some(Self {
                token_lifetime: read.optional("JWT_EXPIRE", lifetime).unwrap_or(30 * DAY),
                bcrypt_cost: read.optional("BCRYPT_COST", number(10..=15)).unwrap_or(12),
                google: read.audience("GOOGLE_CLIENT_IDS", "GOOGLE_JWKS_URL", GOOGLE_KEYS),
                firebase: read.audience("FIREBASE_PROJECT_ID", "FIREBASE_JWKS_URL", FIREBASE_KEYS),
                captcha: captcha.map(|secret| Endpoint { url: siteverify, secret }),
                pwned_passwords: read.is_on("CHECK_BREACHED_PASSWORDS").then_some(pwned_passwords),
                mail: read.mail(),
                page: read.page(),
                policy: read.policy(),
                users_table: users_table?,
                state_table: state_table?,
                secret: secret?,
            })
        })
    }
}

impl MailSettings {
    pub fn of(env: &Env) -> Result<Self, String> {
        env.read(|read| Some(read.mail()))
    }
}

impl Endpoint {
    /// The webhook's receiver, if one is set.
    pub fn of_webhook(env: &Env) -> Result<Option<Self>, String> {
        let Some(url) = env.parse("WEBHOOK_URL", safe_url)? else { return Ok(None) };
        let secret = env.read(|read| read.required_secret(&secret::WEBHOOK))?;
        Ok(Some(Self { url, secret }))
    }
}

impl Reader<'_> {
    fn mail(&mut self) -> MailSettings {
        MailSettings {
            from: self.optional("MAIL_FROM", sender),
            support: self.optional("SUPPORT_EMAIL", address),
            account_url: self.optional("ACCOUNT_URL", page_url),
            outbox: None,
        }
    }

    fn page(&mut self) -> PageSettings {
        PageSettings {
            app_url: self.optional("APP_URL", page_url),
            captcha_site_key: self.optional("CAPTCHA_SITE_KEY", public_key),
            api_key: self.optional("PAGE_KEY", public_key),
            region: self.env.get("AWS_REGION").map(str::to_owned),
        }
    }

    fn policy(&mut self) -> Policy {
        let rate_limit = self.optional("RATE_LIMIT_PER_IP", number(0..=u32::MAX));
        Policy {
            cors_origins: self.optional("CORS_ORIGINS", origins).flatten(),
            is_local: false,
            trust_client_role: self.is_on("TRUST_CLIENT_ROLE"),
            trust_client_provider: self.is_on("TRUST_CLIENT_PROVIDER"),
            require_admin_two_factor: self.is_on("REQUIRE_ADMIN_TWO_STEP"),
            terms: self.terms(),
            signups_closed: self.is_on("SIGNUPS_CLOSED"),
            blocked_domains: blocked_domains(self.env),
            rate_limit_per_ip: rate_limit.filter(|&limit| limit > 0),
        }
    }

    fn is_on(&mut self, name: &str) -> bool {
        self.optional(name, switch).unwrap_or(false)
    }

    fn terms(&mut self) -> Option<Terms> {
        let Some(version) = self.optional("TERMS_VERSION", version) else {
            self.optional("TERMS_URL", https_page_url);
            return None;
        };
        Some(Terms { version, url: self.required("TERMS_URL", https_page_url)? })
    }

    fn url(&mut self, name: &str, default: &'static str) -> Uri {
        self.optional(name, safe_url).unwrap_or_else(|| Uri::from_static(default))
    }

    fn audience(&mut self, ids: &str, url: &str, default_url: &'static str) -> Audience {
        Audience {
            ids: list(self.env.get(ids).unwrap_or_default()).map(str::to_owned).collect(),
            keys_url: self.url(url, default_url),
        }
    }
}

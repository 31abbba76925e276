//! A parser for each kind of setting. Its error follows the variable's name: "PORT" + "must be…".

use std::fmt::Display;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::str::FromStr;

use http::Uri;

use super::env::Env;
use crate::domain::clock::{DAY, Seconds};
use crate::domain::fields::email::Email;
use crate::domain::fields::mail_domain::MailDomain;
use crate::domain::pattern::Pattern;

/// The colon and the slash let an ARN through.
static TABLE_NAME: Pattern = Pattern::new("^[A-Za-z0-9_.:/-]{3,}$");
static VERSION: Pattern = Pattern::new("^[A-Za-z0-9_.-]{0,40}$");
static PUBLIC_KEY: Pattern = Pattern::new("^[A-Za-z0-9_-]{0,32}$");
/// Visible ASCII, without the characters that would end an attribute or begin a tag.
static PLAIN_URL: Pattern = Pattern::new(r#"^[!-~&&[^"<>`]]*$"#);
static PRINTABLE: Pattern = Pattern::new("^[ -~]*$");
/// RFC 5322's quoted string, and the characters that need one.
static QUOTED: Pattern = Pattern::new(r#"^"([^"\\]|\\.)*"$"#);
static NEEDS_QUOTES: Pattern = Pattern::new(r#"[()<>\[\]:;@\\,."]"#);

/// The trimmed value if it fits the pattern, or else the rule.
fn matching(pattern: &Pattern, value: &str, rule: &'static str) -> Result<String, &'static str> {
    if pattern.matches(value.trim()) { Ok(value.trim().to_owned()) } else { Err(rule) }
}

pub fn list(value: &str) -> impl Iterator<Item = &str> {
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
    matching(&TABLE_NAME, value, "must be a DynamoDB table's name or ARN")
}

pub fn switch(value: &str) -> Result<bool, &'static str> {
    value.trim().to_ascii_lowercase().parse().map_err(|_| "must be true or false")
}

pub fn lifetime(value: &str) -> Result<Seconds, &'static str> {
    let spelled = || Some(humantime::parse_duration(value).ok()?.as_secs());
    let seconds = value.trim().parse().ok().or_else(spelled);
    seconds
        .filter(|seconds| (1..=3653 * DAY).contains(seconds))
        .ok_or("must be a duration from 1s to 10y, such as 30d, 12h or 900s")
}

pub fn origins(value: &str) -> Result<Option<Vec<String>>, &'static str> {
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

/// A domain that cannot be read is skipped, since the list is set in a hurry, and must not stop every login.
pub fn blocked_domains(env: &Env) -> Vec<MailDomain> {
    let read = |domain| {
        let parsed = MailDomain::parse(domain);
        if parsed.is_none() {
            tracing::warn!(
                domain,
                "BLOCKED_EMAIL_DOMAINS has an unreadable domain, which is not blocked"
            );
        }
        parsed
    };
    list(env.get("BLOCKED_EMAIL_DOMAINS").unwrap_or_default()).filter_map(read).collect()
}

pub fn is_loopback(host: &str) -> bool {
    host == "localhost"
        || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

pub fn safe_url(value: &str) -> Result<Uri, &'static str> {
    let is_safe = |url: &Uri| match url.scheme_str() {
        Some("https") => true,
        Some("http") => url.host().is_some_and(is_loopback),
        _ => false,
    };
    value.trim().parse().ok().filter(is_safe).ok_or("must be an https URL, or http on loopback")
}

const NO_PAGE_URL: &str = "must be an https URL in ASCII, without a user name or password";

/// The address of a page that people are sent to. Everyone sees it, so it may hold no password.
pub fn page_url(value: &str) -> Result<String, &'static str> {
    if safe_url(value)?.authority().is_none_or(|host| host.as_str().contains('@')) {
        return Err(NO_PAGE_URL);
    }
    matching(&PLAIN_URL, value, NO_PAGE_URL)
}

pub fn https_page_url(value: &str) -> Result<String, &'static str> {
    match page_url(value) {
        Ok(url) if url.starts_with("https://") => Ok(url),
        _ => Err(NO_PAGE_URL),
    }
}

pub fn version(value: &str) -> Result<String, &'static str> {
    matching(&VERSION, value, "must be up to 40 letters, digits, dots or dashes, such as 2027-01")
}

/// A key that browsers are given. Turnstile's secret key is too long to pass for one.
pub fn public_key(value: &str) -> Result<String, &'static str> {
    let rule = "must be a public key of up to 32 letters, digits, dashes or underscores";
    matching(&PUBLIC_KEY, value, rule)
}

/// Bad Punycode passes, as it does the template's pattern. SES then refuses the mail, and all else works.
pub fn address(value: &str) -> Result<Email, &'static str> {
    let value = value.trim().to_ascii_lowercase();
    let is_valid = value.is_ascii() && Email::parse(&value.replace("xn--", "xn-a").into()).is_ok();
    match value.split_once('@') {
        Some((local, domain)) if is_valid => Ok(Email::stored(local, domain)),
        _ => Err("must be an ASCII address, such as soporte@example.com"),
    }
}

/// Yields a `From` header, with the name FitAiid unless the value has one.
pub fn sender(value: &str) -> Result<String, &'static str> {
    let sender = value.trim();
    let bracketed = sender.strip_suffix('>').and_then(|rest| rest.rsplit_once('<'));
    let (name, email) = bracketed.unwrap_or(("", sender));
    if !PRINTABLE.matches(sender) || address(email).is_err() {
        return Err("must be an ASCII address, alone or as Name <address>");
    }
    let name = if name.trim().is_empty() { "FitAiid" } else { name.trim() };
    Ok(format!("{} <{}>", display_name(name), email.trim()))
}

/// In a header, a comma outside quotes would begin a second sender.
fn display_name(name: &str) -> String {
    if !NEEDS_QUOTES.matches(name) || QUOTED.matches(name) {
        return name.to_owned();
    }
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}

//! Logs, metrics, and what commands print. No log or metric takes an address, a name or an answer.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, Write, stderr, stdout};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::{self, MakeWriter};
use tracing_subscriber::prelude::*;

use crate::domain::user::{User, UserId};

/// The outcomes that get their own metric. CloudWatch charges monthly for each, and the log has
/// them all anyway.
const METERED: &[&str] = &[
    "register",
    "login",
    "googleLogin",
    "LOGIN_LOCKED",
    "MAIL_LIMITED",
    "RATE_LIMITED",
    "MAIL_UNAVAILABLE",
    "SERVICE_UNAVAILABLE",
];

/// Sends this process's log to `writer`, as JSON lines unless a person is reading.
pub fn log_to<W: for<'a> MakeWriter<'a> + Send + Sync + 'static>(writer: W, readable: bool) {
    let lines = fmt::layer().with_writer(writer).with_target(false);
    let lines = if readable {
        lines.compact().boxed()
    } else {
        lines.json().flatten_event(true).with_span_list(false).boxed()
    };
    // Libraries stay silent: their lines can quote a request.
    let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::INFO);
    // A second call keeps the first subscriber.
    let _ = tracing_subscriber::registry().with(lines).with(ours).try_init();
}

/// A line for the operator. Unlike `eprintln!`, it does not panic at a closed pipe.
pub fn say(line: impl Display) {
    let _ = writeln!(stderr(), "{}", printable(line));
}

/// A line of a command's output.
pub fn print(line: impl Display) -> io::Result<()> {
    writeln!(stdout(), "{}", printable(line))
}

/// Escapes the characters with which users' text could steer a terminal, or reorder a line.
fn printable(text: impl Display) -> String {
    let reorders = |c| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    escaped(&text.to_string(), |c| (c.is_control() && c != '\n') || reorders(c))
}

/// Writes some characters as JSON does, so JSON stays valid.
pub fn escaped(text: &str, is_unsafe: impl Fn(char) -> bool) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            safe.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            safe.push(c);
        }
    }
    safe
}

pub fn audit(event: &'static str, user: &UserId) {
    tracing::info!(event, userId = user.as_str(), "audit");
}

/// `by` is an admin's id, or the command or setting that allowed it.
pub fn audit_by(event: &'static str, user: &UserId, by: &str) {
    tracing::info!(event, userId = user.as_str(), by, "audit");
}

/// What was withdrawn had no account, so there is no id to give.
pub fn audit_withdrawal(by: &str) {
    tracing::info!(event = "waiting_withdrawn", by, "audit");
}

pub fn audit_role(user: &User, by: &str) {
    let role = user.role.as_str();
    tracing::info!(event = "role_granted", userId = user.id.as_str(), role, by, "audit");
}

/// What a request did that has a metric of its own. Its route does not tell: a replay creates no
/// account, and a resend may mail nothing.
#[derive(Clone, Copy)]
pub enum Counted {
    Signup { method: &'static str },
    SignupCode,
}

tokio::task_local! {
    static COUNTED: Cell<Option<Counted>>;
}

pub fn count(counted: Counted) {
    let _ = COUNTED.try_with(|cell| cell.set(Some(counted)));
}

/// Runs a request, and also returns what it counted.
pub async fn counting<T>(request: impl Future<Output = T>) -> (T, Option<Counted>) {
    COUNTED.scope(Cell::new(None), async { (request.await, COUNTED.with(Cell::get)) }).await
}

/// How one request ended.
pub struct Outcome {
    /// The route's name. The raw path is the caller's text, so it is not logged.
    pub route: &'static str,
    pub status: u16,
    pub code: Option<&'static str>,
    pub duration: Duration,
    pub counted: Option<Counted>,
}

impl Outcome {
    pub fn log(&self, request_id: &str) {
        let Self { route, status, code, duration, .. } = *self;
        let millis = duration.as_micros() as f64 / 1000.0;
        tracing::info!(requestId = request_id, route, status, code, durationMs = millis, "request");
    }

    /// One line in CloudWatch's embedded metric format.
    pub fn metrics(&self, function: &str) -> String {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let outcome = self.code.unwrap_or(self.route);
        let mut line = json!({
            "FunctionName": function,
            "Outcome": if METERED.contains(&outcome) { outcome } else { "other" },
        });
        let mut metrics = vec![("Requests", vec!["FunctionName", "Outcome"])];
        match self.counted {
            Some(Counted::Signup { method }) => {
                line["Method"] = method.into();
                metrics.push(("Signups", vec!["FunctionName", "Method"]));
            }
            Some(Counted::SignupCode) => metrics.push(("SignupCodes", vec!["FunctionName"])),
            None => {}
        }
        if self.counted.is_some() {
            // The alarm reads this sum, so that it needs no metric math.
            metrics.push(("SignupsAndCodes", vec!["FunctionName"]));
        }
        let mut declared = Vec::new();
        for (name, dimensions) in metrics {
            line[name] = 1.into();
            declared.push(json!({
                "Namespace": "FitAiid/Auth",
                "Dimensions": [dimensions],
                "Metrics": [{"Name": name, "Unit": "Count"}],
            }));
        }
        line["_aws"] = json!({"Timestamp": now.as_millis() as u64, "CloudWatchMetrics": declared});
        line.to_string()
    }
}

//! Serves the API reference and the outbox, only to a browser on this machine.

use std::cmp::Reverse;
use std::fs;
use std::io::{self, Cursor};
use std::path::Path;

use http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, FORWARDED, HOST, X_CONTENT_TYPE_OPTIONS,
};
use http::request::Parts;
use http::uri::Authority;
use http::{Method, StatusCode};
use serde_json::{Value, json};
use utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED;
use zip::ZipArchive;

use crate::domain::fields::text::is_digits;
use crate::services::mail::outbox::HTML_MARK;
use crate::wire::reply::{Reply, set};

const MAILS_SHOWN: usize = 50;
const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

/// `None` for a request that is the API's.
pub fn answer(head: &Parts, outbox: &Path) -> Option<Reply> {
    if head.method != Method::GET && head.method != Method::HEAD {
        return None;
    }
    let path = head.uri.path();
    let body = match path {
        "/" => include_str!("page/index.html").into(),
        "/page.css" => include_str!("page/page.css").into(),
        "/page.js" => include_str!("page/page.js").into(),
        "/viewer.css" => viewer("swagger-ui.css")?,
        "/viewer.js" => viewer("swagger-ui-bundle.js")?,
        "/outbox" => mails(outbox).to_string(),
        _ => return None,
    };
    if !is_from_this_machine(head) {
        let refusal = "This page is for this machine alone: open it at http://127.0.0.1\n";
        let mut refusal = page("text/plain", refusal.into());
        *refusal.status_mut() = StatusCode::FORBIDDEN;
        return Some(refusal);
    }
    let media_type = match path.rsplit('.').next() {
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("/outbox") => "application/json",
        _ => "text/html",
    };
    Some(page(media_type, body))
}

/// Guards against DNS rebinding: another site can point its name at 127.0.0.1, but its pages then
/// send that name as `Host`.
fn is_from_this_machine(head: &Parts) -> bool {
    let host = head.headers.get(HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let is_loopback = |host: Authority| {
        ["127.0.0.1", "localhost", "[::1]"]
            .iter()
            .any(|name| host.host().eq_ignore_ascii_case(name))
    };
    let relayed =
        head.headers.contains_key(FORWARDED) || head.headers.contains_key("x-forwarded-for");
    host.is_some_and(is_loopback) && !relayed
}

fn page(kind: &str, body: String) -> Reply {
    let mut reply = Reply::new(body);
    set(&mut reply, CONTENT_TYPE, &format!("{kind}; charset=utf-8"));
    set(&mut reply, CACHE_CONTROL, "no-store");
    set(&mut reply, X_CONTENT_TYPE_OPTIONS, "nosniff");
    set(&mut reply, CONTENT_SECURITY_POLICY, POLICY);
    set(&mut reply, "cross-origin-resource-policy", "same-origin");
    reply
}

/// A file of Swagger UI, whose release archive is compiled in.
fn viewer(name: &str) -> Option<String> {
    let mut archive = ZipArchive::new(Cursor::new(SWAGGER_UI_VENDORED)).ok()?;
    let root = archive.root_dir(|_| true).ok()??;
    io::read_to_string(archive.by_path(root.join("dist").join(name)).ok()?).ok()
}

/// Newest first. A file's name starts with its time.
fn mails(outbox: &Path) -> Value {
    let mut files: Vec<_> = fs::read_dir(outbox).into_iter().flatten().flatten().collect();
    files.sort_by_cached_key(|file| Reverse(file.file_name()));
    let mail = |file: &fs::DirEntry| {
        let content = fs::read_to_string(file.path()).ok()?;
        let (to, rest) = content.strip_prefix("To: ")?.split_once("\nSubject: ")?;
        let (subject, rest) = rest.split_once("\n\n")?;
        let text = rest.split(HTML_MARK).next()?.trim();
        let code = text.lines().find(|line| is_digits(&line.replace(' ', "")));
        Some(
            json!({"file": file.file_name().to_str(), "to": to, "subject": subject, "text": text, "code": code}),
        )
    };
    files.iter().filter_map(mail).take(MAILS_SHOWN).collect()
}

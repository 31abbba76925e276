//! Serves "Mi cuenta" and `client.js` under `/cuenta`. The files are compiled in, so this calls no dependency.

use aws_lc_rs::digest::{SHA256, digest};
use html_escape::encode_double_quoted_attribute;
use http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG, IF_NONE_MATCH, LOCATION,
    REFERRER_POLICY,
};
use http::{Method, StatusCode};
use serde_json::json;

use crate::app::App;
use crate::wire::reply::{Reply, set};
use crate::wire::request::Request;

const HTML: &str = include_str!("../../web/mi-cuenta.html");
const STYLE: &str = include_str!("../../web/mi-cuenta.css");
const SCRIPT: &str = include_str!("../../web/mi-cuenta.js");
const TEAM_SCRIPT: &str = include_str!("../../web/mi-cuenta-equipo.js");
const CLIENT: &str = include_str!("../../web/client.js");

/// Between these two comments, the HTML has the tags that a copy on another site needs.
const COPY_BEGINS: &str = "<!-- For a copy";
const COPY_ENDS: &str = "<!-- End of the copy's tags. -->";

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const OWN_SCRIPTS: &str = "script-src 'self'; require-trusted-types-for 'script'";
const WITH_THE_CAPTCHA: &str = "script-src 'self' https://challenges.cloudflare.com; \
                                frame-src https://challenges.cloudflare.com";

/// `None` for a request that is the API's.
pub fn answer(app: &App, request: &Request) -> Option<Reply> {
    if request.method != Method::GET && request.method != Method::HEAD {
        return None;
    }
    let (media_type, body) = match request.path.trim_end_matches('/') {
        "" => return Some(redirect_to_the_page(request)),
        "/cuenta" if request.public_path.ends_with('/') => return Some(redirect("../cuenta")),
        "/cuenta" => ("text/html", html(app)),
        "/cuenta/mi-cuenta.css" => ("text/css", STYLE.to_owned()),
        "/cuenta/mi-cuenta.js" => ("text/javascript", SCRIPT.to_owned()),
        "/cuenta/mi-cuenta-equipo.js" => ("text/javascript", TEAM_SCRIPT.to_owned()),
        "/cuenta/client.js" => ("text/javascript", CLIENT.to_owned()),
        "/cuenta/key.json" => ("application/json", json!({"apiKey": app.page.api_key}).to_string()),
        _ => return None,
    };

    let mut reply = revalidated(request, body);
    set(&mut reply, CONTENT_TYPE, &format!("{media_type}; charset=utf-8"));
    let scripts = if app.captcha.is_some() { WITH_THE_CAPTCHA } else { OWN_SCRIPTS };
    set(&mut reply, CONTENT_SECURITY_POLICY, &format!("{POLICY}; {scripts}"));
    set(&mut reply, REFERRER_POLICY, "strict-origin");
    Some(reply)
}

/// The links are relative, so they work under a stage's path as well as at a domain.
fn html(app: &App) -> String {
    let (before, rest) = HTML.split_once(COPY_BEGINS).unwrap_or_default();
    let (_, after) = rest.split_once(COPY_ENDS).unwrap_or_default();
    let api_key = encode_double_quoted_attribute(app.page.api_key.as_deref().unwrap_or_default());
    format!(
        r#"{before}<meta name="api-key" content="{api_key}">
    <link rel="stylesheet" href="cuenta/mi-cuenta.css">
    <script type="module" src="cuenta/mi-cuenta.js"></script>{after}"#
    )
}

/// A browser may keep the file, but asks each time whether it has changed. So a deploy shows at once.
fn revalidated(request: &Request, body: String) -> Reply {
    let tag = format!("\"{}\"", hex::encode(&digest(&SHA256, body.as_bytes()).as_ref()[..12]));
    let kept = request.headers.get(IF_NONE_MATCH).and_then(|value| value.to_str().ok());
    let mut reply = Reply::new(body);
    if kept.is_some_and(|tags| tags.contains(&tag)) {
        reply = Reply::default();
        *reply.status_mut() = StatusCode::NOT_MODIFIED;
    }
    set(&mut reply, ETAG, &tag);
    set(&mut reply, CACHE_CONTROL, "no-cache");
    reply
}

/// A browser resolves a relative address against the last slash. So `/prod` must name its stage again,
/// while `/prod/` and `/` need not.
fn redirect_to_the_page(request: &Request) -> Reply {
    match request.public_path.rsplit('/').next().unwrap_or_default() {
        "" => redirect("cuenta"),
        stage => redirect(&format!("./{stage}/cuenta")),
    }
}

fn redirect(to: &str) -> Reply {
    let mut reply = Reply::default();
    *reply.status_mut() = StatusCode::FOUND;
    set(&mut reply, LOCATION, to);
    reply
}

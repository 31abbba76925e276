//! The headers on every reply, CORS among them.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ALLOW, CACHE_CONTROL, CONTENT_TYPE, VARY,
    X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderName, HeaderValue, StatusCode};

use super::reply::{Reply, set};
use super::request::Request;
use crate::config::Policy;

pub fn add_common(reply: &mut Reply, request: &Request, id: &str, policy: &Policy) {
    // The page's files come with their own.
    let headers = reply.headers_mut();
    headers
        .entry(CONTENT_TYPE)
        .or_insert(HeaderValue::from_static("application/json; charset=utf-8"));
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    set(reply, X_CONTENT_TYPE_OPTIONS, "nosniff");
    set(reply, "x-request-id", id);
    let origin = match &policy.cors_origins {
        None => Some("*"),
        Some(_) => {
            set(reply, VARY, "Origin");
            request.origin().filter(|origin| policy.allows(origin))
        }
    };
    if let Some(origin) = origin {
        set(reply, ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        set(reply, ACCESS_CONTROL_EXPOSE_HEADERS, "Retry-After, X-Request-Id");
        if policy.cors_origins.is_some() {
            set(reply, ACCESS_CONTROL_ALLOW_CREDENTIALS, "true");
        }
    }
}

pub fn preflight(request: &Request, allow: &str) -> Reply {
    let mut reply = Reply::default();
    *reply.status_mut() = StatusCode::NO_CONTENT;
    set(&mut reply, ALLOW, allow);
    set(&mut reply, ACCESS_CONTROL_ALLOW_METHODS, allow);
    // With credentials, a browser takes `*` literally. So list the headers that it asks for too.
    let asked =
        request.headers.get(ACCESS_CONTROL_REQUEST_HEADERS).and_then(|value| value.to_str().ok());
    let asked = asked.unwrap_or_default().split(',').filter_map(|name| name.trim().parse().ok());
    let asked: String = asked.map(|name: HeaderName| format!(", {name}")).collect();
    let allowed = format!("Authorization, Content-Type, X-Api-Key, Idempotency-Key, *{asked}");
    set(&mut reply, ACCESS_CONTROL_ALLOW_HEADERS, &allowed);
    set(&mut reply, ACCESS_CONTROL_MAX_AGE, "7200");
    reply
}

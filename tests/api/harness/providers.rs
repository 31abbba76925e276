//! Stand-ins for Turnstile's siteverify and for Pwned Passwords' range API, after their docs.

use std::collections::HashMap;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use axum::Json;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::json;

use super::cloud::Call;

pub const CAPTCHA_SECRET: &str = "0x4AAA&widget+secret";
pub const BOTH_CHECKS: [(&str, &str); 2] =
    [("CAPTCHA_SECRET", CAPTCHA_SECRET), ("CHECK_BREACHED_PASSWORDS", "true")];
pub const BREACHED: &str = "Filtrada-2019";
/// Its hash is among the padding, with a count of 0.
pub const PADDING: &str = "Relleno-2020";

/// Each spent token, with the `idempotency_key` that it was spent under.
#[derive(Default)]
pub struct Turnstile(HashMap<String, Option<String>>);

impl Turnstile {
    /// A token that begins with `solved` passes once.
    pub fn verify(&mut self, call: &Call) -> Response {
        let refusal = |status, code| {
            (status, Json(json!({"success": false, "error-codes": [code]}))).into_response()
        };
        let pairs = call.raw.split('&').filter_map(|pair| pair.split_once('='));
        let form: HashMap<_, _> = pairs
            .map(|(name, value)| {
                (
                    name,
                    percent_decode_str(&value.replace('+', " ")).decode_utf8_lossy().into_owned(),
                )
            })
            .collect();
        let key = form.get("idempotency_key").cloned();
        let is_uuid = |key: &String| key.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
        if call.head.headers["content-type"] != "application/x-www-form-urlencoded"
            || !key.iter().all(is_uuid)
        {
            return refusal(StatusCode::BAD_REQUEST, "bad-request");
        }
        if form["secret"] != CAPTCHA_SECRET {
            return refusal(StatusCode::BAD_REQUEST, "invalid-input-secret");
        }
        let token = &form["response"];
        match self.0.get(token) {
            _ if token == "internal-error" => refusal(StatusCode::OK, "internal-error"),
            _ if !token.starts_with("solved") => refusal(StatusCode::OK, "invalid-input-response"),
            Some(first) if key.is_none() || *first != key => {
                refusal(StatusCode::OK, "timeout-or-duplicate")
            }
            _ => {
                self.0.insert(token.clone(), key);
                Json(json!({"success": true, "error-codes": [], "hostname": "example.com"}))
                    .into_response()
            }
        }
    }
}

pub fn sha1(password: &str) -> String {
    hex::encode_upper(digest(&SHA1_FOR_LEGACY_USE_ONLY, password.as_bytes()))
}

pub fn range(call: &Call) -> Response {
    let prefix = call.head.uri.path().strip_prefix("/range/").unwrap();
    let known = [(sha1(BREACHED), 52), (sha1(PADDING), 0), (format!("{prefix}{:035}", 7), 3)];
    let lines = known
        .iter()
        .filter_map(|(hash, count)| Some(format!("{}:{count}", hash.strip_prefix(prefix)?)));
    lines.collect::<Vec<_>>().join("\r\n").into_response()
}

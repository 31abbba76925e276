//! Reads an API Gateway event, in either payload format, and turns it into a `Request`.

use std::collections::HashMap;
use std::net::IpAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use lambda_http::aws_lambda_events::apigw::{ApiGatewayProxyRequest, ApiGatewayV2httpRequest};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::wire::error::ApiError;
use crate::wire::request::{Request, single_slashed};

const EXPECTED: &str = "expected an API Gateway proxy event, payload format 1.0 or 2.0";

#[derive(Deserialize)]
#[serde(try_from = "Value")]
pub enum GatewayEvent {
    V1(Box<ApiGatewayProxyRequest>),
    V2(Box<ApiGatewayV2httpRequest>),
}

/// People write events by hand for `sam local invoke`. So what they usually leave out is filled
/// in, and an error names its field.
impl TryFrom<Value> for GatewayEvent {
    type Error = String;

    fn try_from(mut event: Value) -> Result<Self, String> {
        if !event.is_object() {
            return Err(format!("{EXPECTED}, which is a JSON object"));
        }
        if event["body"].is_object() {
            event["body"] = event["body"].to_string().into();
            event["isBase64Encoded"] = false.into();
        }
        if event["requestContext"].is_null() {
            event["requestContext"] = json!({});
        }

        let parsed = if is_v2(&event) {
            serde_path_to_error::deserialize(event).map(Self::V2)
        } else {
            let method = event["httpMethod"].clone();
            if method.is_null() {
                return Err(format!("{EXPECTED}; it has no httpMethod"));
            }
            if let Some(context) = event["requestContext"].as_object_mut() {
                context.insert("httpMethod".into(), method);
            }
            serde_path_to_error::deserialize(event).map(Self::V1)
        };
        parsed.map_err(|error| format!("{EXPECTED}; check {}: {}", error.path(), error.inner()))
    }
}

/// Format 1.0 has `httpMethod` in two places. One alone does not tell: `cargo lambda watch` adds one
/// to its 2.0 events.
fn is_v2(event: &Value) -> bool {
    let context = &event["requestContext"];
    let has_both_methods = !event["httpMethod"].is_null() && !context["httpMethod"].is_null();
    !has_both_methods && (event["version"] == "2.0" || !context["http"].is_null())
}

impl GatewayEvent {
    /// The gateway's own address with its stage. It comes from the context, never from a header, which
    /// the caller writes.
    pub fn gateway_url(&self, region: &str) -> Option<String> {
        let (api, stage) = match self {
            Self::V1(event) => (&event.request_context.apiid, &event.request_context.stage),
            Self::V2(event) => (&event.request_context.apiid, &event.request_context.stage),
        };
        let suffix = if region.starts_with("cn-") { "amazonaws.com.cn" } else { "amazonaws.com" };
        let host = format!("https://{}.execute-api.{region}.{suffix}", api.as_ref()?);
        Some(match stage.as_deref()? {
            "$default" => host,
            stage => format!("{host}/{stage}"),
        })
    }
}

pub fn request(event: GatewayEvent) -> Request {
    match event {
        GatewayEvent::V1(event) => {
            let context = event.request_context;
            let path = single_slashed(&event.path.unwrap_or_default());
            // A custom domain's base path is in `path`, but not in `resource`.
            let resource = event
                .resource
                .map(|resource| single_slashed(&fill(resource, &event.path_parameters)));
            let resource = resource.filter(|resource| {
                let ends_the_path =
                    path.trim_end_matches('/').ends_with(resource.trim_end_matches('/'));
                ends_the_path && resource != "/"
            });
            let mut headers = event.multi_value_headers;
            headers.extend(event.headers);
            Request {
                id: context.request_id,
                method: event.http_method,
                public_path: context.path.unwrap_or_else(|| path.clone()),
                path: resource.unwrap_or_else(|| without_stage(path, context.stage)),
                query: encode(event.query_string_parameters.iter()),
                path_parameter: String::new(),
                headers,
                caller: context.identity.source_ip.as_deref().and_then(caller),
                body: body(event.body, event.is_base64_encoded),
            }
        }
        GatewayEvent::V2(event) => {
            let (context, path) = (event.request_context, event.raw_path.unwrap_or_default());
            Request {
                id: context.request_id,
                method: context.http.method,
                path: without_stage(single_slashed(&path), context.stage),
                public_path: path,
                query: event.raw_query_string.unwrap_or_default(),
                path_parameter: String::new(),
                headers: event.headers,
                caller: context.http.source_ip.as_deref().and_then(caller),
                body: body(event.body, event.is_base64_encoded),
            }
        }
    }
}

/// Reads `sourceIp`, which can come with a port: `192.0.2.1:443`, or `[2001:db8::1]:443`.
fn caller(source_ip: &str) -> Option<IpAddr> {
    let parse = |text: &str| text.trim().trim_matches(['[', ']']).parse().ok();
    let address = parse(source_ip).or_else(|| parse(source_ip.rsplit_once(':')?.0));
    if address.is_none() {
        // The shape is enough to see what is wrong, and keeps an address out of the log.
        let mask = |c: char| if c.is_alphanumeric() { 'x' } else { c };
        let shape: String = source_ip.chars().take(64).map(mask).collect();
        tracing::warn!(shape, "unreadable sourceIp: such callers share one rate limit");
    }
    address
}

/// Encodes the query again, since a REST API's event has it only decoded.
fn encode<'a>(parameters: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let escape = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
    parameters.map(|(name, value)| format!("{}={}&", escape(name), escape(value))).collect()
}

fn fill(resource: String, parameters: &HashMap<String, String>) -> String {
    parameters.iter().fold(resource, |path, (name, value)| {
        path.replace(&format!("{{{name}}}"), value).replace(&format!("{{{name}+}}"), value)
    })
}

/// Removes the stage from the path, but only if one of our paths follows: the stage may itself be
/// called `api`.
fn without_stage(path: String, stage: Option<String>) -> String {
    let rest = stage.and_then(|stage| path.strip_prefix('/')?.strip_prefix(&stage));
    rest.filter(|rest| rest.starts_with("/api/") || rest.starts_with("/cuenta"))
        .unwrap_or(&path)
        .to_owned()
}

fn body(body: Option<String>, is_base64: bool) -> Result<Vec<u8>, ApiError> {
    let body = body.unwrap_or_default();
    if is_base64 {
        // The `base64` command wraps its lines.
        let unwrapped: Vec<u8> = body.bytes().filter(|byte| !byte.is_ascii_whitespace()).collect();
        BASE64_STANDARD.decode(unwrapped).map_err(|_| ApiError::BodyNotBase64)
    } else if body.contains(char::REPLACEMENT_CHARACTER) {
        // The gateway put it in place of invalid UTF-8, which would silently change a password.
        Err(ApiError::BodyNotText)
    } else {
        Ok(body.into_bytes())
    }
}

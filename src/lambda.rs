//! Adapts Lambda's events, from API Gateway or the table's stream, to our handlers.
//!
//! `lambda_http`'s own adapter is not used: it panics on bad base64, and on a path or `Host` that
//! is no valid URI.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::convert::Infallible;
use std::io::{Write, stdout};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::FutureExt;
use http::Method;
use lambda_http::aws_lambda_events::apigw::{ApiGatewayProxyRequest, ApiGatewayV2httpRequest};
use lambda_http::lambda_runtime::{LambdaInvocation, Runtime};
use lambda_http::tower::util::MapRequestLayer;
use lambda_http::{LambdaEvent, service_fn};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::api;
use crate::app::App;
use crate::config::{Env, StartError};
use crate::events::stream::{Batch, Consumer};
use crate::telemetry::Outcome;
use crate::wire::body::BodyFault;
use crate::wire::request::{Request, single_slashed};

const WAIT_FOR_A_REQUEST: Duration = Duration::from_millis(20);
const WARM_UP_LIMIT: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected an API Gateway proxy event, payload format 1.0 or 2.0")]
pub enum Event {
    V1(Box<ApiGatewayProxyRequest>),
    V2(Box<ApiGatewayV2httpRequest>),
}

pub async fn serve(app: App, env: &Env) -> Result<(), StartError> {
    let app = Arc::new(app);
    let start = Arc::new(Notify::new());
    let warm_up = tokio::spawn(warm_up(app.clone(), start.clone()));
    // A provisioned instance freezes as soon as it is ready, so it warms up first.
    if env.get("AWS_LAMBDA_INITIALIZATION_TYPE") == Some("provisioned-concurrency") {
        start.notify_one();
        let _ = timeout(WARM_UP_LIMIT, warm_up).await;
    }
    let (app, start) = (&*app, &*start);
    let handler = service_fn(|event: LambdaEvent<Event>| async move {
        start.notify_one();
        let (response, outcome) = handle(app, event.payload).await;
        let _ = writeln!(stdout(), "{}", outcome.metrics(&event.context.env_config.function_name));
        Ok::<_, Infallible>(response)
    });
    Runtime::new(handler).layer(MapRequestLayer::new(as_text)).run().await
}

/// Runs as the function that the users table's stream invokes.
pub async fn serve_stream(consumer: Consumer) -> Result<(), StartError> {
    let handler = service_fn(|event: LambdaEvent<Batch>| {
        consume(&consumer, event.payload).map(Ok::<_, Infallible>)
    });
    Runtime::new(handler).run().await
}

/// Lambda retries from the first record that the reply names as failed.
pub async fn consume(consumer: &Consumer, Batch { records }: Batch) -> Value {
    let failed = records.get(consumer.deliver(&records).await);
    let failed = failed.map(|record| json!({"itemIdentifier": record.dynamodb.sequence_number}));
    json!({"batchItemFailures": Vec::from_iter(failed)})
}

/// An on-demand instance usually has a request waiting. Both share one thread, so the request goes
/// first, and the warm-up runs during its hash.
async fn warm_up(app: Arc<App>, start: Arc<Notify>) {
    let _ = timeout(WAIT_FOR_A_REQUEST, start.notified()).await;
    app.warm_up().await;
}

/// Replaces invalid UTF-8. A gateway can pass on a header's raw bytes, and the runtime would then
/// refuse the whole event.
fn as_text(mut invocation: LambdaInvocation) -> LambdaInvocation {
    if let Cow::Owned(text) = String::from_utf8_lossy(&invocation.body) {
        invocation.body = text.into();
    }
    invocation
}

pub async fn handle(app: &App, event: Event) -> (Value, Outcome) {
    let is_v2 = matches!(event, Event::V2(_));
    let request = request(event);
    let is_head = request.method == Method::HEAD;
    let (response, outcome) = api::handle(app, request).await;
    let headers = response.headers().iter();
    let headers: BTreeMap<_, _> =
        headers.filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?))).collect();
    let mut response = json!({
        "statusCode": response.status().as_u16(),
        "headers": headers,
        "body": if is_head { "" } else { response.body() },
        "isBase64Encoded": false,
    });
    // `cargo lambda watch` requires this key, and a REST API refuses it.
    if is_v2 {
        response["cookies"] = json!([]);
    }
    (response, outcome)
}

fn request(event: Event) -> Request {
    match event {
        Event::V1(event) => {
            let (context, path) =
                (event.request_context, single_slashed(&event.path.unwrap_or_default()));
            // A custom domain's base path is in `path`, but not in `resource`.
            let resource = event
                .resource
                .map(|resource| single_slashed(&fill(resource, &event.path_parameters)));
            let resource = resource.filter(|it| {
                path.trim_end_matches('/').ends_with(it.trim_end_matches('/')) && it != "/"
            });
            let mut headers = event.multi_value_headers;
            headers.extend(event.headers);
            Request {
                id: context.request_id,
                method: event.http_method,
                path: resource.unwrap_or_else(|| without_stage(path, context.stage)),
                query: encode(event.query_string_parameters.iter()),
                path_parameter: String::new(),
                headers,
                caller: context.identity.source_ip.as_deref().and_then(caller),
                body: body(event.body, event.is_base64_encoded),
            }
        }
        Event::V2(event) => {
            let context = event.request_context;
            Request {
                id: context.request_id,
                method: context.http.method,
                path: without_stage(
                    single_slashed(&event.raw_path.unwrap_or_default()),
                    context.stage,
                ),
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

/// Removes the stage from the path, but only if `/api/` follows: the stage may itself be called
/// `api`.
fn without_stage(path: String, stage: Option<String>) -> String {
    let rest = stage.and_then(|stage| path.strip_prefix('/')?.strip_prefix(&stage));
    rest.filter(|rest| rest.starts_with("/api/")).unwrap_or(&path).to_owned()
}

fn body(body: Option<String>, is_base64: bool) -> Result<Vec<u8>, BodyFault> {
    let body = body.unwrap_or_default();
    if is_base64 {
        BASE64_STANDARD.decode(body).map_err(|_| BodyFault::Unreadable)
    } else if body.contains(char::REPLACEMENT_CHARACTER) {
        // The gateway put it in place of invalid UTF-8, which would silently change a password.
        Err(BodyFault::Encoding)
    } else {
        Ok(body.into_bytes())
    }
}

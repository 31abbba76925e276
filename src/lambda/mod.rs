//! Adapts Lambda's events, from API Gateway or the table's stream, to our handlers.
//!
//! `lambda_http`'s own adapter is not used: it panics on bad base64, and on a path or `Host` that
//! is no valid URI.

mod event;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io::{Write, stdout};
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use http::Method;
use lambda_http::lambda_runtime::{LambdaInvocation, Runtime};
use lambda_http::tower::util::MapRequestLayer;
use lambda_http::{LambdaEvent, service_fn};
use serde_json::{Value, json};
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::api;
use crate::app::App;
use crate::config::{BoxError, Env, switch};
use crate::events::stream::{Batch, Consumer};
use crate::services::mail;
use crate::telemetry::Outcome;
pub use event::GatewayEvent;

const WAIT_FOR_A_REQUEST: Duration = Duration::from_millis(20);
const WARM_UP_LIMIT: Duration = Duration::from_secs(2);

/// Whether Lambda, or a tool that plays it, has started this process.
pub fn is_runtime(env: &Env) -> bool {
    env.get("AWS_LAMBDA_RUNTIME_API").is_some()
}

/// Whether this is the function that the users table's stream invokes.
pub fn delivers_events(env: &Env) -> Result<bool, String> {
    Ok(is_runtime(env) && env.parse("DELIVER_EVENTS", switch)? == Some(true))
}

pub async fn serve(app: App, env: &Env) -> Result<(), BoxError> {
    if !is_runtime(env) {
        return Err("AWS_LAMBDA_RUNTIME_API is not set, and this build has no local server".into());
    }
    let app = Arc::new(app);
    let start = Arc::new(Notify::new());
    let warm_up = tokio::spawn(warm_up(app.clone(), start.clone()));
    // A provisioned instance freezes as soon as it is ready, so it warms up first.
    if env.get("AWS_LAMBDA_INITIALIZATION_TYPE") == Some("provisioned-concurrency") {
        start.notify_one();
        let _ = timeout(WARM_UP_LIMIT, warm_up).await;
    }
    let (app, start) = (&*app, &*start);
    let handler = service_fn(|event: LambdaEvent<GatewayEvent>| async move {
        start.notify_one();
        let (response, outcome) = handle(app, event.payload).await;
        let _ = writeln!(stdout(), "{}", outcome.metrics(&event.context.env_config.function_name));
        Ok::<_, Infallible>(response)
    });
    Runtime::new(handler).layer(MapRequestLayer::new(as_text)).run().await
}

pub async fn serve_stream(consumer: Consumer) -> Result<(), BoxError> {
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

pub async fn handle(app: &App, event: GatewayEvent) -> (Value, Outcome) {
    let is_v2 = matches!(event, GatewayEvent::V2(_));
    let gateway = app.page.region.as_ref().and_then(|region| event.gateway_url(region));
    let request = event::request(event);
    let is_head = request.method == Method::HEAD;
    let (response, outcome) = mail::behind_gateway(gateway, api::handle(app, request)).await;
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

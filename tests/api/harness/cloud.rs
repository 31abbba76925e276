//! One loopback endpoint for all that the service calls. It forwards DynamoDB,
//! plays every other service, records each call, and fails on demand.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use aws_sdk_dynamodb::primitives::{DateTime, DateTimeFormat};
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use http::StatusCode;
use http::request::Parts;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use serde_json::{Value, json};
use tokio::sync::{Notify, watch};

use super::providers::{self, Turnstile};
use super::{id_token, timers, writes};

#[derive(Clone)]
pub enum Fault {
    /// Carries the call out, then cuts the connection.
    LoseReply,
    Hang,
    Error(u16, &'static str),
    /// A status and its whole body.
    Reply(u16, &'static str),
    /// A status, with this `Retry-After`.
    RetryAfter(u16, String),
    /// This status for a call whose body contains the text. Other calls are carried out.
    ErrorFor(String, u16),
    /// Stops before the call until the gate opens.
    Hold(Arc<Gate>),
    /// Carries the call out, and answers once the gate opens.
    HoldReply(Arc<Gate>),
    /// Carries the call out, waits for the gate, then cuts the connection.
    HoldThenLoseReply(Arc<Gate>),
    /// Waits for the gate, then refuses the call.
    #[allow(dead_code, reason = "only the simulation uses it")]
    HoldThenRefuse(Arc<Gate>),
}

/// How long a test waits for a held call. No request lasts this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Gate {
    /// The call that it holds, in words.
    awaited: String,
    reached: Notify,
    is_open: watch::Sender<bool>,
}

impl Gate {
    pub fn at(awaited: impl ToString) -> Arc<Self> {
        let (reached, is_open) = Default::default();
        Arc::new(Self { awaited: awaited.to_string(), reached, is_open })
    }

    async fn stop(&self) {
        self.reached.notify_one();
        self.is_open.subscribe().wait_for(|is_open| *is_open).await.unwrap();
    }

    pub async fn reached(&self) {
        let reached = tokio::time::timeout(PATIENCE, self.reached.notified()).await;
        assert!(reached.is_ok(), "waited for {}, which never came", self.awaited);
    }

    pub fn open(&self) {
        self.is_open.send_replace(true);
    }
}

#[derive(Clone)]
pub struct Call {
    /// As IAM names it, such as `dynamodb:PutItem`.
    pub action: String,
    pub body: Value,
    pub head: Parts,
    pub raw: String,
}

impl Call {
    pub fn is_write(&self) -> bool {
        ["Put", "Update", "Delete", "Transact"].iter().any(|it| self.action.contains(it))
    }

    /// Whether it came through [`Cloud::marked_url`].
    #[allow(dead_code, reason = "only the simulation uses it")]
    pub fn is_marked(&self) -> bool {
        self.head.uri.path().starts_with(MARK)
    }
}

const MARK: &str = "/marked";

struct PlannedFault {
    applies_to: Box<dyn FnMut(&Call) -> bool + Send>,
    fault: Fault,
    times: usize,
}

#[derive(Default)]
pub struct Script {
    pub calls: Vec<Call>,
    pub mails: Vec<Value>,
    /// The webhooks that the receiver took.
    pub heard: Vec<Call>,
    /// Oldest first.
    pub secrets: Vec<&'static str>,
    pub key_id: &'static str,
    /// Loses the first reply to every DynamoDB write.
    pub lossy: bool,
    /// Lowers every scan's `Limit`, so that a small table takes several pages.
    pub page_size: Option<u64>,
    /// How many seconds this machine's clock is ahead of AWS's.
    pub operators_clock_ahead: i64,
    /// A write's name, and the attribute whose part of its condition is made always true.
    pub ignored_condition: Option<(&'static str, &'static str)>,
    /// The addresses whose last new account lost its reply. The service retries that put itself.
    unanswered: HashSet<String>,
    /// Calls that DynamoDB is working on.
    in_flight: usize,
    turnstile: Turnstile,
    faults: Vec<PlannedFault>,
    /// The gates that hold commands, by the name that each command gives in its user agent.
    held: HashMap<String, Arc<Gate>>,
}

#[derive(Clone)]
pub struct Cloud {
    pub url: String,
    pub(super) dynamodb: String,
    pub(super) client: Client<HttpConnector, Body>,
    script: Arc<Mutex<Script>>,
}

impl Cloud {
    pub async fn start(dynamodb: String) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let cloud = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            dynamodb,
            client: Client::builder(TokioExecutor::new()).build_http(),
            script: Arc::new(Mutex::new(Script { key_id: "key-1", ..Script::default() })),
        };
        tokio::spawn(
            axum::serve(listener, Router::new().fallback(answer).with_state(cloud.clone()))
                .into_future(),
        );
        cloud
    }

    pub fn script(&self) -> std::sync::MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    /// Fails every call whose action contains `action`, until [`Cloud::heal`].
    pub fn fail(&self, action: &'static str, fault: Fault) {
        self.plan(move |call| call.action.contains(action), fault, usize::MAX);
    }

    pub fn fail_once(&self, action: &'static str, fault: Fault) {
        self.plan(move |call| call.action.contains(action), fault, 1);
    }

    pub fn plan(
        &self,
        applies_to: impl FnMut(&Call) -> bool + Send + 'static,
        fault: Fault,
        times: usize,
    ) {
        self.script().faults.push(PlannedFault { applies_to: Box::new(applies_to), fault, times });
    }

    /// The same endpoint, for a caller whose calls must be told from the others'.
    #[allow(dead_code, reason = "only the simulation uses it")]
    pub fn marked_url(&self) -> String {
        format!("{}{MARK}", self.url)
    }

    /// The time as DynamoDB and Lambda have it.
    pub fn time(&self) -> SystemTime {
        let ahead = self.script().operators_clock_ahead;
        let offset = Duration::from_secs(ahead.unsigned_abs());
        if ahead > 0 { SystemTime::now() - offset } else { SystemTime::now() + offset }
    }

    pub fn heal(&self) {
        self.script().faults.clear();
    }

    /// Runs `first` up to its next `action`, then all of `meanwhile`, then the rest of `first`.
    pub async fn interleave<A, B>(
        &self,
        action: &'static str,
        hold: fn(Arc<Gate>) -> Fault,
        first: impl IntoFuture<Output = A>,
        meanwhile: impl IntoFuture<Output = B>,
    ) -> (A, B) {
        let gate = Gate::at(format!("a call to {action}"));
        self.fail_once(action, hold(gate.clone()));
        let meanwhile = async {
            gate.reached().await;
            let outcome = meanwhile.await;
            gate.open();
            outcome
        };
        tokio::join!(first.into_future(), meanwhile)
    }

    #[allow(dead_code, reason = "only the simulation uses it")]
    pub fn is_busy(&self) -> bool {
        self.script().in_flight > 0
    }

    pub fn count(&self, action: &str) -> usize {
        self.script().calls.iter().filter(|call| call.action.contains(action)).count()
    }

    pub fn last_code(&self) -> String {
        let script = self.script();
        let texts =
            script.mails.iter().map(|mail| &mail["Content"]["Simple"]["Body"]["Text"]["Data"]);
        let lines = texts.flat_map(|text| text.as_str().unwrap().lines());
        lines.rev().find_map(super::code_on).unwrap()
    }

    /// The subject of each mail that went to `email`.
    pub fn subjects(&self, email: &str) -> Vec<String> {
        let script = self.script();
        let mails =
            script.mails.iter().filter(|mail| mail["Destination"]["ToAddresses"][0] == email);
        mails
            .map(|mail| mail["Content"]["Simple"]["Subject"]["Data"].as_str().unwrap().to_owned())
            .collect()
    }

    fn record(&self, call: &Call, mut is_retry: bool) -> Option<Fault> {
        let mut script = self.script();
        script.calls.push(call.clone());
        if script.lossy && writes::names(&call.body) == ["create"] {
            let address = call.body["Item"]["email"].to_string();
            is_retry = script.unanswered.remove(&address);
            script.unanswered.extend((!is_retry).then_some(address));
        }
        if script.lossy && call.is_write() && !is_retry {
            return Some(Fault::LoseReply);
        }
        let mut live = script.faults.iter_mut().filter(|planned| planned.times > 0);
        let planned = live.find_map(|planned| (planned.applies_to)(call).then_some(planned))?;
        planned.times -= 1;
        Some(planned.fault.clone())
    }

    async fn carry_out(&self, call: Call) -> Response {
        match &*call.action {
            "google:keys" => {
                let keys = id_token::jwks(self.script().key_id);
                ([("cache-control", "public, max-age=600, must-revalidate")], Json(keys))
                    .into_response()
            }
            "captcha" => self.script().turnstile.verify(&call),
            "pwned" => providers::range(&call),
            "webhook" => {
                self.script().heard.push(call);
                ().into_response()
            }
            "ses:SendEmail" => {
                self.script().mails.push(call.body);
                Json(json!({"MessageId": "1"})).into_response()
            }
            "secretsmanager:GetSecretValue" => {
                let age = usize::from(call.body["VersionStage"] == "AWSPREVIOUS");
                match self.script().secrets.iter().nth_back(age) {
                    Some(secret) => Json(json!({"SecretString": secret})).into_response(),
                    None => error(400, "ResourceNotFoundException"),
                }
            }
            _ => self.forward_to_dynamodb(call).await,
        }
    }

    async fn forward_to_dynamodb(&self, Call { action, mut body, mut head, .. }: Call) -> Response {
        if let Some(size) = self.script().page_size.filter(|_| action.ends_with("Scan")) {
            body["Limit"] = size.into();
        }
        let ignored = self.script().ignored_condition;
        writes::check(&mut body, ignored);
        head.uri = self.dynamodb.parse().unwrap();
        head.headers.remove("content-length");
        let request = Request::from_parts(head, body.to_string().into());
        let (client, script) = (self.client.clone(), self.script.clone());
        script.lock().unwrap().in_flight += 1;
        // In a task of its own, so that the count also falls when the caller hangs up.
        let forwarding = tokio::spawn(async move {
            let _working = timers::stand_still();
            let (head, body) = client.request(request).await.unwrap().into_parts();
            let body = to_bytes(Body::new(body), usize::MAX).await.unwrap();
            let response = Response::from_parts(head, Body::from(body));
            script.lock().unwrap().in_flight -= 1;
            response
        });
        let mut response = forwarding.await.unwrap();
        if self.script().operators_clock_ahead != 0 {
            let seconds = DateTime::from_secs(DateTime::from(self.time()).secs());
            let date = seconds.fmt(DateTimeFormat::HttpDate).unwrap();
            response.headers_mut().insert("date", date.parse().unwrap());
        }
        response
    }
}

async fn answer(State(cloud): State<Cloud>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let body = to_bytes(body, usize::MAX).await.unwrap();
    let header = |name| head.headers.get(name).map_or("", |value| value.to_str().unwrap());
    let action = match head.uri.path().trim_start_matches(MARK) {
        "/siteverify" => "captcha".to_owned(),
        path if path.starts_with("/range/") => "pwned".to_owned(),
        "/hook" => "webhook".to_owned(),
        "/keys" => "google:keys".to_owned(),
        "/v2/email/outbound-emails" => "ses:SendEmail".to_owned(),
        _ => header("x-amz-target").replace("DynamoDB_20120810", "dynamodb").replace('.', ":"),
    };
    let raw = String::from_utf8(body.to_vec()).unwrap();
    let call = Call {
        action,
        body: serde_json::from_str(&raw).unwrap_or_default(),
        head: head.clone(),
        raw,
    };
    // A command runs in real time. While one of its calls is held, neither a retry nor a concurrent
    // call may pass the gate, or the machine's speed would decide when they land.
    let command = header("x-amz-user-agent").split(' ').find(|it| it.starts_with("app/command"));
    let gate = command.and_then(|command| cloud.script().held.get(command).cloned());
    if let Some(gate) = gate {
        gate.stop().await;
    }
    let fault = cloud.record(&call, !header("amz-sdk-request").contains("attempt=1"));
    if let Some(Fault::Hold(gate) | Fault::HoldThenLoseReply(gate)) = &fault
        && let Some(command) = command
    {
        cloud.script().held.insert(command.to_owned(), gate.clone());
    }
    match &fault {
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::Error(status, code)) => return error(*status, code),
        Some(Fault::Reply(status, body)) => {
            return (StatusCode::from_u16(*status).unwrap(), *body).into_response();
        }
        Some(Fault::RetryAfter(status, wait)) => {
            return ([("retry-after", wait)], error(*status, "")).into_response();
        }
        Some(Fault::ErrorFor(text, status)) if call.raw.contains(text) => {
            return error(*status, "");
        }
        Some(Fault::Hold(gate)) => gate.stop().await,
        Some(Fault::HoldThenRefuse(gate)) => {
            gate.stop().await;
            return error(400, "MessageRejected");
        }
        _ => {}
    }
    let response = cloud.carry_out(call).await;
    match fault {
        Some(Fault::LoseReply) => {}
        Some(Fault::HoldThenLoseReply(gate)) => gate.stop().await,
        Some(Fault::HoldReply(gate)) => {
            gate.stop().await;
            return response;
        }
        _ => return response,
    }
    // A body that fails at once makes the server drop the connection unanswered.
    Body::from_stream(futures_util::stream::iter([Err::<Vec<u8>, _>("lost")])).into_response()
}

/// The message quotes an address, as real ones can.
fn error(status: u16, code: &'static str) -> Response {
    let body = Json(json!({"__type": code, "message": "internal detail about john@example.com"}));
    (
        StatusCode::from_u16(status).unwrap(),
        [("x-amzn-errortype", code), ("location", "/hook")],
        body,
    )
        .into_response()
}

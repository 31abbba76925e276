//! The embedded DynamoDB: an emulator on SQLite, reached through the real SDK.
//!
//! It checks no credentials, and holds the hashes. So the SDK's calls reach it inside the process, and it
//! has a port only if `DYNAMODB_PORT` names one.

use std::fmt;
use std::net::TcpListener;
use std::path::Path;
use std::time::SystemTime;

use aws_config::SdkConfig;
use aws_sdk_dynamodb::primitives::{DateTime, DateTimeFormat};
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::{HttpRequest, HttpResponse};
use aws_smithy_runtime_api::client::result::ConnectorError;
use dynoxide::Database;
use dynoxide::errors::DynoxideError::{
    self, InternalServerError, SerializationException, ValidationException,
};
use http::header::{CONTENT_TYPE, DATE, ORIGIN};
use http::{Response, StatusCode};
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::task::spawn_blocking;

use super::data_dir::unusable;
use crate::config::BoxError;
use crate::services::aws::{self, Http};

/// As DynamoDB's.
const MAX_REQUEST_BYTES: usize = 16 * 1024 * 1024;

#[derive(Clone)]
pub struct Store(pub Database);

impl Store {
    pub fn open(file: &Path) -> Result<Self, BoxError> {
        Database::new(&file.to_string_lossy()).map(Self).map_err(|error| unusable(file, error))
    }

    /// The SDK's configuration for calling it inside the process.
    pub fn sdk(&self) -> SdkConfig {
        let connector = SharedHttpConnector::new(self.clone());
        let config = aws::loopback(&Http::default(), "http://127.0.0.1").into_builder();
        config
            .region(aws::EMBEDDED)
            .http_client(http_client_fn(move |_, _| connector.clone()))
            .build()
    }

    /// Serves it to other programs until `stop`, on a thread of its own, since SQLite blocks.
    pub fn serve(
        self,
        listener: TcpListener,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), BoxError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        listener.set_nonblocking(true)?;
        runtime.spawn(async move {
            let listener = tokio::net::TcpListener::from_std(listener)?;
            while let Ok((stream, _)) = listener.accept().await {
                let store = self.clone();
                let service = service_fn(move |request| store.clone().answer_a_program(request));
                tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
            }
            Ok::<_, std::io::Error>(())
        });
        std::thread::spawn(move || runtime.block_on(stop));
        Ok(())
    }

    async fn answer_a_program(
        self,
        request: http::Request<Incoming>,
    ) -> Result<Response<String>, BoxError> {
        // A browser names the page in every POST, and no other program sends this header.
        if request.headers().contains_key(ORIGIN) || request.method() != "POST" {
            return Ok(Response::builder().status(StatusCode::FORBIDDEN).body(String::new())?);
        }
        let (head, body) = request.into_parts();
        let body = Limited::new(body, MAX_REQUEST_BYTES).collect().await?.to_bytes();
        let target = head.headers.get("x-amz-target").and_then(|value| value.to_str().ok());
        Ok(self.answer(target.unwrap_or_default(), &body)?)
    }

    fn answer(&self, target: &str, body: &[u8]) -> http::Result<Response<String>> {
        let (status, json) = match self.run(target.rsplit('.').next().unwrap_or_default(), body) {
            Ok(json) => (200, json),
            Err(error) => (error.status_code(), error.to_json()),
        };
        let reply = Response::builder().header(CONTENT_TYPE, "application/x-amz-json-1.0");
        reply.status(status).body(json)
    }

    pub fn ask(&self, operation: &str, request: &Value) -> Result<Value, DynoxideError> {
        let reply = self.run(operation, request.to_string().as_bytes())?;
        Ok(serde_json::from_str(&reply).unwrap_or_default())
    }

    fn run(&self, operation: &str, body: &[u8]) -> Result<String, DynoxideError> {
        let database = &self.0;
        match operation {
            "BatchGetItem" => call(body, |input| database.batch_get_item(input)),
            "BatchWriteItem" => call(body, |input| database.batch_write_item(input)),
            "CreateTable" => call(body, |input| database.create_table(input)),
            "DeleteItem" => call(body, |input| database.delete_item(input)),
            "DeleteTable" => call(body, |input| database.delete_table(input)),
            "DescribeStream" => call(body, |input| database.describe_stream(input)),
            "DescribeTable" => call(body, |input| database.describe_table(input)),
            "DescribeTimeToLive" => call(body, |input| database.describe_time_to_live(input)),
            "GetItem" => call(body, |input| database.get_item(input)),
            "GetRecords" => call(body, |input| database.get_records(input)),
            "GetShardIterator" => call(body, |input| database.get_shard_iterator(input)),
            "ListTables" => call(body, |input| database.list_tables(input)),
            "PutItem" => call(body, |input| database.put_item(input)),
            "Query" => call(body, |input| database.query(input)),
            "Scan" => call(body, |input| database.scan(input)),
            "TransactWriteItems" => call(body, |input| database.transact_write_items(input)),
            "UpdateItem" => call(body, |input| database.update_item(input)),
            "UpdateTable" => call(body, |input| database.update_table(input)),
            "UpdateTimeToLive" => call(body, |input| database.update_time_to_live(input)),
            _ => Err(ValidationException("the embedded store lacks this operation".into())),
        }
    }
}

fn call<Request: DeserializeOwned, Reply: Serialize>(
    body: &[u8],
    operation: impl FnOnce(Request) -> Result<Reply, DynoxideError>,
) -> Result<String, DynoxideError> {
    let request =
        serde_json::from_slice(body).map_err(|error| SerializationException(error.to_string()))?;
    serde_json::to_string(&operation(request)?)
        .map_err(|error| InternalServerError(error.to_string()))
}

impl HttpConnector for Store {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let store = self.clone();
        let answer = move || -> Result<HttpResponse, BoxError> {
            let target = request.headers().get("x-amz-target").unwrap_or_default();
            let mut reply = store.answer(target, request.body().bytes().unwrap_or_default())?;
            // `resync` takes the store's time from it.
            let now = DateTime::from_secs(DateTime::from(SystemTime::now()).secs())
                .fmt(DateTimeFormat::HttpDate)?;
            reply.headers_mut().insert(DATE, now.parse()?);
            Ok(reply.map(Into::into).try_into()?)
        };
        HttpConnectorFuture::new(async {
            let answered =
                spawn_blocking(answer).await.map_err(|error| ConnectorError::io(error.into()))?;
            answered.map_err(ConnectorError::io)
        })
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the embedded store")
    }
}

//! A plain HTTP call to something that is not AWS. It follows no redirect.

use std::time::{Duration, SystemTime};

use aws_sdk_dynamodb::primitives::{DateTime, DateTimeFormat};
use aws_smithy_runtime_api::client::http::HttpConnector;
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::http::Headers;
use base64::prelude::{BASE64_STANDARD, Engine};
use http::Uri;
use http::header::{AUTHORIZATION, USER_AGENT};
use http::request::Builder;
use http_body_util::{BodyExt, Limited};
use percent_encoding::percent_decode_str;
use tokio::time::{Instant, timeout_at};

use super::aws::Http;
use crate::domain::outage::root_cause;

const TIMED_OUT: &str = "timed out";
const SIZE_LIMIT: usize = 256 * 1024;
const AGENT: &str = concat!("fitaiid-auth/", env!("CARGO_PKG_VERSION"));

pub struct Fetched {
    pub status: u16,
    pub headers: Headers,
    pub body: Result<Vec<u8>, String>,
}

impl Http {
    /// The error is a short cause, for an outage line.
    pub async fn fetch(
        &self,
        request: Builder,
        body: String,
        limit: Duration,
    ) -> Result<Fetched, String> {
        let until = Instant::now() + limit;
        let request = with_basic_auth(request).header(USER_AGENT, AGENT).body(body.into());
        let request = HttpRequest::try_from(request.map_err(|error| root_cause(&error))?);
        let call = self.call(request.map_err(|error| root_cause(&error))?);
        let response = timeout_at(until, call).await.map_err(|_| TIMED_OUT)?;
        let response = response.map_err(|error| root_cause(&error))?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let reading = Limited::new(response.into_body(), SIZE_LIMIT).collect();
        let body = match timeout_at(until, reading).await {
            Ok(Ok(body)) => Ok(body.to_bytes().into()),
            Ok(Err(error)) => Err(root_cause(&*error)),
            Err(_) => Err(TIMED_OUT.into()),
        };
        Ok(Fetched { status, headers, body })
    }

    /// A request without a body, whose reply must be a success.
    pub async fn get(&self, request: Builder, limit: Duration) -> Result<Fetched, String> {
        match self.fetch(request, String::new(), limit).await? {
            reply if (200..300).contains(&reply.status) => Ok(reply),
            reply => Err(format!("HTTP {}", reply.status)),
        }
    }
}

pub fn parse_http_date(header: &str) -> Option<SystemTime> {
    DateTime::from_str(header.trim(), DateTimeFormat::HttpDate).ok()?.try_into().ok()
}

/// The `user:password` before a URL's host, if it has one.
pub fn credentials_in(url: &Uri) -> Option<&str> {
    Some(url.authority()?.as_str().rsplit_once('@')?.0)
}

pub fn without_credentials(url: &Uri) -> String {
    match credentials_in(url) {
        Some(credentials) => url.to_string().replacen(&format!("{credentials}@"), "", 1),
        None => url.to_string(),
    }
}

/// Moves the URL's credentials into a header, as curl does. The HTTP client would drop them.
fn with_basic_auth(request: Builder) -> Builder {
    let Some(url) = request.uri_ref().cloned() else { return request };
    let Some(credentials) = credentials_in(&url) else { return request };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let decoded: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
    let header = format!("Basic {}", BASE64_STANDARD.encode(decoded));
    request.uri(without_credentials(&url)).header(AUTHORIZATION, header)
}

//! A plain HTTP call to something that is not AWS. It follows no redirect.

use std::time::Duration;

use aws_smithy_runtime_api::client::http::HttpConnector;
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::http::Headers;
use http::header::USER_AGENT;
use http::request::Builder;
use http_body_util::{BodyExt, Limited};
use tokio::time::{Instant, timeout_at};

use super::aws::Http;
use crate::domain::outage::root_cause;

const SIZE_LIMIT: usize = 256 * 1024;
const AGENT: &str = concat!("fitaiid-auth/", env!("CARGO_PKG_VERSION"));

pub struct Fetched {
    pub status: u16,
    pub headers: Headers,
    pub body: Result<Vec<u8>, String>,
}

impl Http {
    /// An error is its cause, for an outage line.
    pub async fn fetch(
        &self,
        request: Builder,
        body: String,
        limit: Duration,
    ) -> Result<Fetched, String> {
        let until = Instant::now() + limit;
        let request = request.header(USER_AGENT, AGENT).body(body.into());
        let request = HttpRequest::try_from(request.map_err(|error| root_cause(&error))?);
        let call = self.call(request.map_err(|error| root_cause(&error))?);
        let response = timeout_at(until, call).await.map_err(|_| "timed out")?;
        let response = response.map_err(|error| root_cause(&error))?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let body = match timeout_at(until, Limited::new(response.into_body(), SIZE_LIMIT).collect())
            .await
        {
            Ok(Ok(body)) => Ok(body.to_bytes().into()),
            Ok(Err(error)) => Err(root_cause(&*error)),
            Err(_) => Err("timed out".into()),
        };
        Ok(Fetched { status, headers, body })
    }
}

impl Fetched {
    pub fn succeeded(self) -> Result<Self, String> {
        if (200..300).contains(&self.status) {
            Ok(self)
        } else {
            Err(format!("HTTP {}", self.status))
        }
    }
}

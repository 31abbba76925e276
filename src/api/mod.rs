//! The HTTP API, the same behind Lambda and the local server.

mod body;
mod codes;
mod deadline;
mod error;
mod fields;
mod google;
mod headers;
mod login;
mod meta;
mod profile;
mod questionnaire;
mod rate_limit;
mod register;
mod register_with_code;
mod reply;
mod reset;
pub mod routes;
mod session;

use std::net::IpAddr;
use std::time::Instant;

use http::{HeaderMap, Method, Response};
use tracing::Instrument;

use crate::app::App;
use crate::domain::random;
use crate::telemetry::Outcome;
pub use body::BodyFault;
#[cfg(feature = "local")]
pub use body::MAX_BODY_BYTES;
use error::ApiError;
use reply::Reply;
use routes::{Match, Route};

pub struct Request {
    /// The gateway's id for the request, if it came through one.
    pub id: Option<String>,
    pub method: Method,
    pub path: String,
    pub headers: HeaderMap,
    /// From the gateway's context or the socket; never from a header, which the caller writes.
    pub caller: Option<IpAddr>,
    pub body: Result<Vec<u8>, BodyFault>,
}

pub async fn handle(app: &App, request: Request) -> (Response<String>, Outcome) {
    let started = Instant::now();
    let id = request.id.clone().unwrap_or_else(|| random::hex::<16>().unwrap_or_default());
    let (route, result) = match routes::find(&request.method, &request.path) {
        Match::Route(route) => {
            let span = tracing::info_span!("request", requestId = id);
            (route.name, run(app, route, &request).instrument(span).await)
        }
        Match::Preflight { allow } => ("preflight", Ok(headers::preflight(&allow))),
        Match::WrongMethod { allow } => ("unmatched", Err(ApiError::MethodNotAllowed { allow })),
        Match::Unknown => ("unmatched", Err(ApiError::NotFound)),
    };
    let code = result.as_ref().err().map(ApiError::code);
    let mut response = result.unwrap_or_else(ApiError::into_reply);
    headers::add_common(&mut response, &request, &id, &app.policy);
    let outcome =
        Outcome { route, status: response.status().as_u16(), code, duration: started.elapsed() };
    outcome.log(&id);
    (response, outcome)
}

async fn run(app: &App, route: &Route, request: &Request) -> Result<Reply, ApiError> {
    let work = async {
        let _place = app.in_flight.try_acquire().map_err(|_| ApiError::Overloaded)?;
        request.bytes()?;
        if route.is_rate_limited() {
            rate_limit::check(app, request).await?;
        }
        (route.handler)(app, request).await
    };
    let result = deadline::within(work).await.unwrap_or_else(|outage| Err(outage.into()));
    if let Err(ApiError::Unavailable(outage) | ApiError::MailUnavailable(outage)) = &result {
        outage.log();
    }
    result
}

//! What every request goes through: routing, the deadline, the common headers and the log line.

use std::time::Instant;

use http::Method;
use tracing::Instrument;

use super::page;
use super::routes::{self, Route};
use crate::app::App;
use crate::domain::random;
use crate::services::deadline;
use crate::telemetry::{Outcome, counting};
use crate::wire::error::ApiError;
use crate::wire::headers;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const FOREIGN_PAGE: &str =
    "El servidor local no atiende a esta página; añade su origen a CORS_ORIGINS";

pub async fn handle(app: &App, mut request: Request) -> (Reply, Outcome) {
    let started = Instant::now();
    let id = request.id.clone().unwrap_or_else(|| random::hex::<16>().unwrap_or_default());
    let (route, (result, counted)) = match routes::find(&request.method, &request.path) {
        Ok((route, parameter)) => {
            request.path_parameter = parameter;
            let span = tracing::info_span!("request", requestId = id);
            (route.name, counting(run(app, route, &request).instrument(span)).await)
        }
        Err(ApiError::MethodNotAllowed(allow)) if request.method == Method::OPTIONS => {
            ("preflight", (Ok(headers::preflight(&request, &allow)), None))
        }
        Err(error) => match page::answer(app, &request) {
            Some(page) => ("page", (Ok(page), None)),
            None => ("unmatched", (Err(error), None)),
        },
    };
    let code = result.as_ref().err().map(ApiError::code);
    let mut response = result.unwrap_or_else(|error| reply::refusal(&error, route == "login"));
    headers::add_common(&mut response, &request, &id, &app.policy);
    let status = response.status().as_u16();
    let outcome = Outcome { route, status, code, duration: started.elapsed(), counted };
    outcome.log(&id);
    (response, outcome)
}

async fn run(app: &App, route: &Route, request: &Request) -> Result<Reply, ApiError> {
    let work = async {
        let _place = app.in_flight.try_acquire().map_err(|_| ApiError::Overloaded)?;
        // CORS hides a reply from a page, but lets its plain POST through.
        if app.policy.is_local && request.origin().is_some_and(|origin| !app.policy.allows(origin))
        {
            return Err(ApiError::NotYours.with_message(FOREIGN_PAGE));
        }
        request.bytes()?;
        (route.handler)(app, request).await
    };
    let result = deadline::within(work).await.unwrap_or_else(|outage| Err(outage.into()));
    if let Err(ApiError::Unavailable(outage) | ApiError::MailUnavailable(outage)) = &result {
        outage.log();
    }
    result
}

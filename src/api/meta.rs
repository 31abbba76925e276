//! The health check, and the OpenAPI document.

use crate::app::App;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

/// Calls no dependency, so that strangers cannot spend the table's capacity here.
pub async fn health(_: &App, _: &Request) -> Result<Reply, ApiError> {
    Ok(reply::ok("Servicio en funcionamiento", ()))
}

pub async fn openapi(_: &App, _: &Request) -> Result<Reply, ApiError> {
    Ok(Reply::new(include_str!("../../openapi.json").to_owned()))
}

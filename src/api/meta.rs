//! What the service says of itself: its health, how people sign up, and the OpenAPI document.

use serde_json::json;

use crate::app::App;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

/// Calls no dependency, so that strangers cannot spend the table's capacity here.
pub async fn health(_: &App, _: &Request) -> Result<Reply, ApiError> {
    Ok(reply::ok("Servicio en funcionamiento", ()))
}

/// What a form must know before anyone types.
pub async fn signup_options(app: &App, _: &Request) -> Result<Reply, ApiError> {
    let (open, mail) = (!app.policy.signups_closed, app.mailer.check().is_ok());
    let data = json!({"open": open, "mail": mail, "captcha": app.captcha.is_some()});
    Ok(reply::with_data("Opciones de registro obtenidas", data))
}

pub async fn openapi(_: &App, _: &Request) -> Result<Reply, ApiError> {
    Ok(Reply::new(include_str!("../../openapi.json").to_owned()))
}

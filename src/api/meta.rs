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
    let data = json!({
        "open": !app.policy.signups_closed,
        "mail": app.mailer.check().is_ok(),
        "google": app.google.is_on(),
        "captcha": app.captcha.is_some(),
        "captchaSiteKey": app.page.captcha_site_key,
        "supportEmail": app.mailer.support_address(),
        "appUrl": app.page.app_url,
    });
    Ok(reply::with_data("Opciones de registro obtenidas", data))
}

pub async fn openapi(_: &App, _: &Request) -> Result<Reply, ApiError> {
    Ok(Reply::new(include_str!("../../openapi.json").to_owned()))
}

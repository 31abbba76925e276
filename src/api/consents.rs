//! The terms, and a user's record of what they have agreed to.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::consent::{self, HEALTH_FIELD, TERMS_FIELD};
use crate::app::App;
use crate::domain::fields::edit::Edit;
use crate::domain::fields::error::ValidationError;
use crate::wire::error::ApiError;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn terms(app: &App, _: &Request) -> Result<Reply, ApiError> {
    let (version, url) =
        app.policy.terms.as_ref().map(|terms| (&terms.version, &terms.url)).unzip();
    Ok(reply::ok("Términos obtenidos", json!({"data": {"version": version, "url": url}})))
}

pub async fn history(_: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    Ok(reply::ok("Autorizaciones obtenidas", json!({"data": {"history": caller.user.consents}})))
}

pub async fn decide(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    if fields.get(TERMS_FIELD).is_none() && fields.get(HEALTH_FIELD).is_none() {
        let rule = "no puede faltar, salvo que envíes healthConsent";
        fields.refuse(TERMS_FIELD, ValidationError::new("REQUIRED", rule));
    }
    let terms = fields.optional(TERMS_FIELD, |raw| consent::parse_acceptance(app, raw));
    let health = fields.optional(HEALTH_FIELD, |raw| consent::parse_health(app, raw));
    let edit = Edit { decisions: terms.into_iter().chain(health).collect(), ..Edit::default() };

    let user = consent::save(app, caller.user, fields.finish(Some(edit))?).await?;
    Ok(reply::ok("Guardamos tu decisión", Profile::of(app, &user)))
}

//! The admin routes for the invitations and sign-ups that wait for their code.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::paging::{Paging, READ_LIMIT};
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::fields::text;
use crate::domain::search::Search;
use crate::store::Subject;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const WITHDRAWN: &str = "Retiramos lo que esperaba en este email; sus códigos ya no sirven";
const NOTHING_WAITED: &str =
    "Ya no esperaba nada en este email. Si la persona creó su cuenta, búscala";

pub async fn list(app: &App, request: &Request, _: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.query_fields()?;
    let search = fields.optional("search", text::parse).map(|text| Search::new(&text));
    let paging = Paging::read(app, fields).await?;

    let (mut found, read_to) = app.state.waiting(paging.after.as_deref(), READ_LIMIT).await?;
    if let Some(search) = search {
        found.retain(|waiting| waiting.is_found_by(&search));
    }
    let next =
        paging.cut(app, &mut found, read_to, |last| Subject::Address(&last.email).key()).await?;
    Ok(reply::with_data(
        "Registros pendientes obtenidos",
        json!({"waiting": found, "nextCursor": next}),
    ))
}

/// The address is in the body, since a path would put it into access logs.
pub async fn withdraw(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let email = request.fields()?.only("email", Email::parse)?;
    let was_waiting = app.state.withdraw_waiting(&email).await?;
    if was_waiting {
        telemetry::audit_withdrawal(caller.user.id.as_str());
    }
    let message = if was_waiting { WITHDRAWN } else { NOTHING_WAITED };
    Ok(reply::with_data(message, json!({"withdrawn": was_waiting})))
}

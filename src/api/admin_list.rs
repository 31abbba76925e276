//! `GET /api/admin/users`: lists and searches accounts, a page at a time.

use serde_json::{Value, json};

use crate::account::access::Caller;
use crate::account::imported;
use crate::app::App;
use crate::domain::cursor;
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::search::Search;
use crate::domain::user::{Role, User, UserId};
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const DEFAULT_LIMIT: u16 = 50;
const MAX_LIMIT: u16 = 200;
/// The most that one filtered request reads, so that its time does not grow with the table.
const READ_LIMIT: u16 = 1000;

pub async fn list(app: &App, request: &Request, _: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.query_fields()?;
    let id = fields.get("search").and_then(|raw| UserId::parse(raw).ok());
    let email = fields.get("search").and_then(|raw| Email::parse_known(raw).ok());
    let mut search = fields.optional("search", text::parse).map(|text| Search::new(&text));
    let role = fields.optional("role", Role::parse);
    let status = |is_active| if is_active { "active" } else { "inactive" };
    let active = fields.optional("status", |raw| text::parse_choice(raw, &[true, false], status));
    let limit = fields.optional("limit", parse_limit).unwrap_or(DEFAULT_LIMIT);
    let cursor = fields.optional("cursor", text::parse);
    fields.finish(Some(()))?;

    let after = open(app, cursor).await?;
    let direct = match (id, email) {
        (Some(id), _) => Some(app.users.find_by_id(&id).await?),
        // If no account has exactly this address, fall through and search for it as part of one.
        (_, Some(email)) if after.is_none() => {
            imported::find_by_mailbox(&app.users, &email).await?.map(Some)
        }
        _ => None,
    };
    let (mut users, mut next) = if let Some(found) = direct {
        search = None;
        (Vec::from_iter(found), None)
    } else {
        // Without a filter, one extra item shows whether there is a next page.
        let is_filtered = search.is_some() || role.is_some() || active.is_some();
        app.users.page(after.as_deref(), if is_filtered { READ_LIMIT } else { limit + 1 }).await?
    };
    users.retain(|user: &User| {
        role.is_none_or(|role| role == user.role)
            && active.is_none_or(|active| active == user.is_active)
            && search.as_ref().is_none_or(|search| search.finds(&user.full_name(), &user.email))
    });
    if users.len() > limit.into() {
        users.truncate(limit.into());
        next = users.last().map(|user| user.email.as_str().to_owned());
    }

    let next = app.secrets.sign(|secret| Some(cursor::seal(next.as_ref()?, secret))).await?;
    let users = Vec::from_iter(users.iter().map(PublicUser::for_admin));
    Ok(reply::with_data("Usuarios obtenidos", json!({"users": users, "nextCursor": next})))
}

async fn open(app: &App, cursor: Option<String>) -> Result<Option<String>, ApiError> {
    let Some(cursor) = cursor else { return Ok(None) };
    let damaged =
        ValidationError::new("INVALID_FORMAT", "no es válido; vuelve a la primera página");
    let key = app.secrets.verify(|secret| cursor::open(&cursor, secret)).await?;
    key.map(Some).ok_or(ApiError::field("cursor", damaged))
}

/// A limit over the maximum is lowered, not refused: `nextCursor` leads to the rest.
fn parse_limit(raw: &Value) -> Result<u16, ValidationError> {
    let limit = text::parse_numeric(raw)?.parse().ok().filter(|&limit: &u64| limit > 0);
    let limit = limit
        .ok_or(ValidationError::new("OUT_OF_RANGE", "debe ser un número entero entre 1 y 200"))?;
    Ok(limit.min(MAX_LIMIT.into()) as u16)
}

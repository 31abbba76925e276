//! `GET /api/admin/users`: lists and searches accounts, a page at a time.

use serde::Serialize;
use serde_json::Value;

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
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

const DEFAULT_LIMIT: u16 = 50;
const MAX_LIMIT: u16 = 200;
/// The most that one filtered request reads, so that its time does not grow with the table.
const READ_LIMIT: u16 = 1000;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Page {
    users: Vec<PublicUser>,
    next_cursor: Option<String>,
}

struct Filter {
    search: Option<Search>,
    role: Option<Role>,
    active: Option<bool>,
}

pub async fn list(app: &App, request: &Request, _: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.query_fields()?;
    let id = fields.get("search").and_then(|raw| UserId::parse(raw).ok());
    let email = fields.get("search").and_then(|raw| Email::parse_known(raw).ok());
    let filter = Filter {
        search: fields.optional("search", text::parse).map(|text| Search::new(&text)),
        role: fields.optional("role", Role::parse),
        active: fields.optional("status", |raw| {
            text::parse_choice(raw, &[true, false], |it| if it { "active" } else { "inactive" })
        }),
    };
    let limit = fields.optional("limit", parse_limit).unwrap_or(DEFAULT_LIMIT);
    let cursor = fields.optional("cursor", text::parse);
    let mut filter = fields.finish(Some(filter))?;

    let now = app.clock.now();
    let after = match cursor {
        Some(cursor) => Some(
            app.secrets
                .verify(now, |secret| cursor::open(&cursor, secret))
                .await?
                .ok_or_else(damaged)?,
        ),
        None => None,
    };
    let direct = match (id, email) {
        (Some(id), _) => Some(app.users.find_by_id(&id).await?),
        // If no account has exactly this address, fall through and search for it as part of one.
        (_, Some(email)) if after.is_none() => {
            imported::find_by_mailbox(&app.users, &email).await?.map(Some)
        }
        _ => None,
    };
    let (mut users, mut next) = if let Some(found) = direct {
        filter.search = None;
        (Vec::from_iter(found), None)
    } else {
        // Read one extra item, to learn whether there is a next page.
        let reads = if filter.is_empty() { limit + 1 } else { READ_LIMIT };
        app.users.page(after.as_deref(), reads).await?
    };
    users.retain(|user| filter.admits(user));
    if users.len() > limit.into() {
        users.truncate(limit.into());
        next = users.last().map(|user| user.email.as_str().to_owned());
    }

    let next_cursor =
        app.secrets.sign(now, |secret| Some(cursor::seal(next.as_ref()?, secret))).await?;
    let users = users.iter().map(PublicUser::for_admin).collect();
    Ok(reply::ok("Usuarios obtenidos", Data { data: Page { users, next_cursor } }))
}

impl Filter {
    fn is_empty(&self) -> bool {
        self.search.is_none() && self.role.is_none() && self.active.is_none()
    }

    fn admits(&self, user: &User) -> bool {
        self.role.is_none_or(|role| role == user.role)
            && self.active.is_none_or(|active| active == user.is_active)
            && self
                .search
                .as_ref()
                .is_none_or(|search| search.finds(&user.full_name(), &user.email))
    }
}

/// A limit over the maximum is lowered, not refused: `nextCursor` leads to the rest.
fn parse_limit(raw: &Value) -> Result<u16, ValidationError> {
    let limit = text::parse_numeric(raw)?.parse().ok().filter(|&limit: &u64| limit > 0);
    let limit = limit
        .ok_or(ValidationError::new("OUT_OF_RANGE", "debe ser un número entero entre 1 y 200"))?;
    Ok(limit.min(MAX_LIMIT.into()) as u16)
}

fn damaged() -> ApiError {
    ApiError::field(
        "cursor",
        ValidationError::new("INVALID_FORMAT", "no es válido; vuelve a la primera página"),
    )
}

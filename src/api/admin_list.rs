//! `GET /api/admin/users`: lists and searches accounts, a page at a time.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::imported;
use crate::account::paging::{Paging, READ_LIMIT};
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::fields::text;
use crate::domain::search::Search;
use crate::domain::user::{Role, User, UserId};
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn list(app: &App, request: &Request, _: Caller) -> Result<Reply, ApiError> {
    let mut fields = request.query_fields()?;
    let id = fields.get("search").and_then(|raw| UserId::parse(raw).ok());
    let email = fields.get("search").and_then(|raw| Email::parse_known(raw).ok());
    let mut search = fields.optional("search", text::parse).map(|text| Search::new(&text));
    let role = fields.optional("role", Role::parse);
    let status = |is_active| if is_active { "active" } else { "inactive" };
    let active = fields.optional("status", |raw| text::parse_choice(raw, &[true, false], status));
    let paging = Paging::read(app, fields).await?;

    // An id or a whole address needs no scan. But an address that no account has may be part of a longer one.
    let exact = match (&id, &email) {
        (Some(id), _) => app.users.find_by_id(id).await?,
        (_, Some(email)) if paging.after.is_none() => {
            imported::find_by_mailbox(&app.users, email).await?
        }
        _ => None,
    };
    let (mut users, read_to) = if id.is_some() || exact.is_some() {
        search = None;
        (Vec::from_iter(exact), None)
    } else {
        // Without a filter, one extra item shows whether there is a next page.
        let is_filtered = search.is_some() || role.is_some() || active.is_some();
        let to_read = if is_filtered { READ_LIMIT } else { paging.limit + 1 };
        app.users.page(paging.after.as_deref(), to_read).await?
    };

    let is_found =
        |search: &Search, user: &User| search.finds(&user.full_name(), &user.email, &user.phone);
    users.retain(|user| {
        role.is_none_or(|role| role == user.role)
            && active.is_none_or(|active| active == user.is_active)
            && search.as_ref().is_none_or(|search| is_found(search, user))
    });
    let next = paging.cut(app, &mut users, read_to, |user| user.email.as_str().to_owned()).await?;
    let users = Vec::from_iter(users.iter().map(PublicUser::for_admin));
    Ok(reply::with_data("Usuarios obtenidos", json!({"users": users, "nextCursor": next})))
}

//! The admin routes that change one account: its status, its role, or its deletion.

use crate::account::access::Caller;
use crate::account::administer;
use crate::app::App;
use crate::domain::fields::text;
use crate::domain::history::Actor;
use crate::domain::user::{Role, User};
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

const NOT_ON_YOURSELF: &str = "No puedes desactivar, degradar ni eliminar tu propia cuenta aquí; pídeselo a otro administrador";
const NOT_AN_ADMIN: &str = "No puedes eliminar a otro administrador; cambia antes su rol";
const UNVERIFIED: &str = "Rol actualizado. El email de esta cuenta no está verificado; pide a su titular que \
                          lo verifique en Mi cuenta";

pub async fn set_status(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let active = request.fields()?.only("isActive", text::parse_flag)?;
    let user = target(app, request, &caller, !active).await?;
    let by = Actor::admin(&caller.user.id, &app.clock);
    let user = administer::set_active(&app.users, user, active, &by).await?;
    Ok(show(
        if active { "Cuenta activada" } else { "Cuenta desactivada" },
        &user.ok_or_else(not_found)?,
    ))
}

pub async fn set_role(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let role = request.fields()?.only("role", Role::parse)?;
    let user = target(app, request, &caller, role != Role::Admin).await?;
    let by = &Actor::admin(&caller.user.id, &app.clock);
    let user = administer::set_role(&app.users, &app.mailer, user, role, by)
        .await?
        .ok_or_else(not_found)?;
    let doubtful = role != Role::Customer && !user.is_email_verified;
    Ok(show(if doubtful { UNVERIFIED } else { "Rol actualizado" }, &user))
}

pub async fn delete(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let user = target(app, request, &caller, true).await?;
    if user.role == Role::Admin {
        return Err(ApiError::NotYours.with_message(NOT_AN_ADMIN));
    }
    app.state.forget_registration(&user, app.clock.now()).await?;
    let by = Actor::admin(&caller.user.id, &app.clock);
    if !administer::delete(&app.users, &app.mailer, &user, &by).await? {
        return Err(not_found());
    }
    Ok(reply::ok("Cuenta eliminada", ()))
}

/// The account that the path names. An admin may not disable, demote or delete their own, which is
/// what `takes_away` stands for.
async fn target(
    app: &App,
    request: &Request,
    caller: &Caller,
    takes_away: bool,
) -> Result<User, ApiError> {
    let id = request.path_user_id()?;
    if takes_away && id == caller.user.id {
        return Err(ApiError::NotYours.with_message(NOT_ON_YOURSELF));
    }
    app.users.find_by_id(&id).await?.ok_or_else(not_found)
}

fn not_found() -> ApiError {
    ApiError::UserNotFound
        .with_message("No hay ninguna cuenta con este id, o acaba de cambiar; recarga la lista")
}

fn show(message: &str, user: &User) -> Reply {
    reply::ok(message, Data { data: PublicUser::for_admin(user) })
}

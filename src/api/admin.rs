//! The admin routes that change one account: its status, its role, or its deletion.

use crate::account::access::Caller;
use crate::account::administer::Admin;
use crate::app::App;
use crate::domain::fields::text;
use crate::domain::history::{Action, Actor};
use crate::domain::user::{Role, User};
use crate::wire::error::ApiError;
use crate::wire::public_user::PublicUser;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const NOT_ON_YOURSELF: &str = "No puedes desactivar, degradar ni eliminar tu propia cuenta aquí; pídeselo a otro administrador";
const NOT_AN_ADMIN: &str = "No puedes eliminar a otro administrador; cambia antes su rol";
const UNVERIFIED: &str = "Rol actualizado. El email de esta cuenta no está verificado; pide a su titular que \
                          lo verifique en Mi cuenta";

pub async fn set_status(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let active = request.fields()?.only("isActive", text::parse_flag)?;
    let user = target(app, request, &caller, !active).await?;
    let action = if active { Action::Enabled } else { Action::Disabled };
    let user = admin(app, &caller).apply(user, action).await?.ok_or_else(not_found)?;
    Ok(show(if active { "Cuenta activada" } else { "Cuenta desactivada" }, &user))
}

pub async fn set_role(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let role = request.fields()?.only("role", Role::parse)?;
    let user = target(app, request, &caller, role != Role::Admin).await?;
    let user =
        admin(app, &caller).apply(user, Action::RoleSet { role }).await?.ok_or_else(not_found)?;
    let needs_a_warning = role != Role::Customer && !user.mailbox_proved;
    Ok(show(if needs_a_warning { UNVERIFIED } else { "Rol actualizado" }, &user))
}

pub async fn delete(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let user = target(app, request, &caller, true).await?;
    if user.role == Role::Admin {
        return Err(ApiError::NotYours.with_message(NOT_AN_ADMIN));
    }
    app.state.forget_registration(&user).await?;
    if !admin(app, &caller).delete(&user).await? {
        return Err(not_found());
    }
    Ok(reply::ok("Cuenta eliminada", ()))
}

/// The account that the path names. `takes_away` is true for a change that disables, demotes or deletes,
/// which an admin may not do to their own account.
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

fn admin(app: &App, caller: &Caller) -> Admin {
    let actor = Actor::admin(&caller.user.id, &app.clock);
    Admin { users: app.users.clone(), mailer: app.mailer.clone(), actor }
}

fn not_found() -> ApiError {
    ApiError::UserNotFound
        .with_message("No hay ninguna cuenta con este id, o acaba de cambiar; recarga la lista")
}

fn show(message: &str, user: &User) -> Reply {
    reply::with_data(message, PublicUser::for_admin(user))
}

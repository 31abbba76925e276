//! Reading, editing and deleting one's own account.

use serde::Serialize;

use super::error::ApiError;
use super::reply::{self, PublicUser, Reply};
use super::{Request, google, login, session};
use crate::app::App;
use crate::domain::mailbox::Mailbox;
use crate::domain::name::Name;
use crate::domain::password::Password;
use crate::domain::phone::Phone;
use crate::domain::text;
use crate::domain::user::{ProfileEdit, User};
use crate::telemetry;

#[derive(Serialize)]
struct Profile {
    user: PublicUser,
}

pub async fn get(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let user = &session::authenticate(app, request).await?;
    Ok(reply::ok("Perfil obtenido", Profile { user: user.into() }))
}

pub async fn update(app: &App, request: &Request) -> Result<Reply, ApiError> {
    edit(app, request, session::authenticate(app, request).await?).await
}

pub async fn update_by_id(app: &App, request: &Request) -> Result<Reply, ApiError> {
    edit(app, request, session::authenticate_owner(app, request).await?).await
}

async fn edit(app: &App, request: &Request, user: User) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let edit = ProfileEdit {
        first_name: fields.optional("firstName", Name::parse),
        last_name: fields.optional("lastName", Name::parse),
        phone: fields.mentions("phone").then(|| fields.optional("phone", Phone::parse)),
    };
    let edit = fields.finish(Some(edit))?;

    let user = &app.users.edit_profile(user, edit).await?.ok_or(ApiError::InvalidToken)?;
    Ok(reply::ok("Perfil actualizado", Profile { user: user.into() }))
}

/// A token alone is not enough: it may have been left on a shared device.
pub async fn delete(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut user = session::authenticate(app, request).await?;
    let mut fields = request.fields()?;
    if fields.get("password").is_none() && fields.get("idToken").is_some() {
        let id_token = fields.required("idToken", text::parse);
        if !user.accepts(&google::identify(app, &fields.finish(id_token)?).await?) {
            return Err(ApiError::InvalidIdToken);
        }
    } else {
        let password = fields.required("password", Password::parse);
        user =
            login::check_password(app, &user.email.clone(), Some(user), fields.finish(password)?)
                .await?;
    }

    // First, so that no code outlives the account and brings it back.
    app.state.edit_mailbox(&user.email, app.clock.now(), Mailbox::remove_all).await?;
    if !app.users.delete(&user).await? {
        return Err(ApiError::InvalidToken);
    }
    telemetry::audit("deleted", &user.id);
    Ok(reply::ok("Cuenta eliminada", ()))
}

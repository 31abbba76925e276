//! Reading, editing and deleting one's own account.

use serde_json::json;

use crate::account::access::Caller;
use crate::account::identity::Confirmation;
use crate::account::two_factor::otp::Occasion;
use crate::account::{consent, edit, notices, two_factor};
use crate::app::App;
use crate::domain::history::Actor;
use crate::domain::two_factor::Otp;
use crate::services::mail::Notice;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::public_user::{Profile, personal_data};
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn get(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    Ok(reply::ok("Perfil obtenido", Profile::of(app, &caller.user)))
}

pub async fn download(_: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    Ok(reply::ok("Datos obtenidos", json!({"data": {"user": personal_data(&caller.user)}})))
}

pub async fn update(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let edit = edit::read(app, request.fields()?, &caller.user)?;
    let user = consent::save(app, caller.user, edit).await?;
    Ok(reply::ok("Perfil actualizado", Profile::of(app, &user)))
}

pub async fn delete(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    let otp = two_factor::read_otp(app, &caller, Occasion::Confirm, &mut fields);
    let confirmation = Confirmation::read(&mut fields);
    let confirmed = fields.finish(confirmation)?.check(app, request.client(), user).await?;
    confirmed.then(delete_account(app, &caller, otp.as_ref())).await
}

async fn delete_account(app: &App, caller: &Caller, otp: Option<&Otp>) -> Result<Reply, ApiError> {
    let user = &caller.user;
    two_factor::confirm(app, caller, otp).await?;

    app.state.forget_registration(user).await?;
    if !app.users.delete(user, &Actor::user(&app.clock)).await? {
        return Err(ApiError::InvalidToken);
    }
    telemetry::audit("deleted", &user.id);
    notices::send(app, user, Notice::Deleted).await;
    Ok(reply::ok("Cuenta eliminada", ()))
}

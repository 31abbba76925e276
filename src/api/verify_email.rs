//! Proves the mailbox of an account that was registered directly, created by an admin or imported.
//!
//! It needs the account's token as well as the code. With the code alone, a mailbox's owner could
//! be led to verify an account whose password a stranger holds.

use crate::account::access::Caller;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::two_factor::Passed;
use crate::account::{own_password, session};
use crate::app::App;
use crate::domain::codes::challenge::Unlocks;
use crate::domain::codes::code::{Code, Purpose::Verification};
use crate::domain::fields::password::Password;
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const ALREADY_VERIFIED: &str = "Tu email ya está verificado";
const TAKEN_OVER: &str =
    "Email verificado. Cerramos las otras sesiones, y la contraseña anterior ya no sirve";

pub async fn send(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let user = &caller.user;
    if user.mailbox_proved {
        return Ok(reply::ok(ALREADY_VERIFIED, ()));
    }
    let email = user.email.clone().mailable().map_err(|error| ApiError::field("email", error))?;
    let codes = Codes::of_account(app, user, Verification);
    codes.send_for_account(&email, Unlocks::verification(user)).await?;
    Ok(reply::ok("Te enviamos un código de verificación; revisa tu correo", ()))
}

pub async fn verify(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, client, mut fields) = (&caller.user, request.client(), request.fields()?);
    let own = own_password::read(&mut fields, user);
    let code = fields.only("code", Code::parse)?;
    if user.mailbox_proved {
        return Ok(reply::ok(ALREADY_VERIFIED, Profile::of(app, user)));
    }

    let verified = Codes::of_account(app, user, Verification).verify(&code).await?;
    let change = prove_mailbox(app, client, &caller, &verified, own.as_ref());
    let reply = verified.use_for(change).await?;
    verified.retire().await;
    Ok(reply)
}

/// If someone else chose the password, this revokes it and every session, and the reply has a new token.
async fn prove_mailbox(
    app: &App,
    client: Client<'_>,
    caller: &Caller,
    code: &VerifiedCode<'_>,
    own: Option<&Password>,
) -> Result<Reply, ApiError> {
    let user = &caller.user;
    code.require_for(user)?;
    let sign_in = own_password::prepare_sign_in(app, client, user, own).await?;
    let proved = app.users.verify_email(user, &sign_in).await?.ok_or(ApiError::InvalidToken)?;
    telemetry::audit("email_verified", &user.id);
    if proved.stamp == user.stamp {
        return Ok(reply::ok("Email verificado", Profile::of(app, &proved)));
    }
    let passed = Passed::inherited_from(caller);
    let auth = session::sign_token(app, &proved, &sign_in.session, passed).await?;
    Ok(reply::ok(&own_password::with_advice(TAKEN_OVER, own.is_none()), auth))
}

//! Verifies the address of an account that was registered directly.
//!
//! It needs the account's token as well as the code. With the code alone, a mailbox's owner could
//! be led to verify an account whose password a stranger holds.

use crate::account::access::Caller;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::networks;
use crate::app::App;
use crate::domain::codes::binding::AccountBinding;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, Purpose::Verification};
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::public_user::Profile;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const ALREADY_VERIFIED: &str = "Tu email ya está verificado";

pub async fn send(app: &App, _: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let user = &caller.user;
    if user.is_email_verified {
        return Ok(reply::ok(ALREADY_VERIFIED, ()));
    }
    let email = user.email.clone().mailable().map_err(|error| ApiError::field("email", error))?;
    let grant = Grant::Verification(AccountBinding::of(user, Verification));
    Codes::of_account(app, user, Verification).send_for_account(&email, grant).await?;
    Ok(reply::ok("Te enviamos un código de verificación; revisa tu correo", ()))
}

pub async fn verify(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, code) = (&caller.user, request.fields()?.only("code", Code::parse)?);
    if user.is_email_verified {
        return Ok(reply::ok(ALREADY_VERIFIED, Profile::of(app, user)));
    }
    let codes = Codes::of_account(app, user, Verification);
    let VerifiedCode { grant, digest, .. } = codes.verify(&code).await?;
    if !matches!(grant, Grant::Verification(binding) if binding.still_matches(user, Verification)) {
        return Err(ApiError::InvalidCode);
    }
    let networks = networks::with_caller(app, request.client(), user).await?;
    let verified = app.users.verify_email(user, &networks).await?.ok_or(ApiError::InvalidToken)?;
    telemetry::audit("email_verified", &user.id);
    codes.retire(&digest).await;
    Ok(reply::ok("Email verificado", Profile::of(app, &verified)))
}

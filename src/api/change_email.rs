//! Moving an account to another address, once a code sent there comes back.

use crate::account::access::Caller;
use crate::account::codes::Codes;
use crate::account::otp::Occasion;
use crate::account::two_factor::{self, Passed};
use crate::account::{imported, new_address, notices, own_password, password, session};
use crate::app::App;
use crate::domain::codes::challenge::Grant;
use crate::domain::codes::code::{Code, Purpose::EmailChange};
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::Password;
use crate::domain::history::Actor;
use crate::services::deadline::best_effort;
use crate::services::mail::Notice;
use crate::store::Moved;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const MOVED: &str = "Email cambiado; cerramos tus otras sesiones";

pub async fn start(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    let email = new_address::read(&mut fields, "newEmail");
    if email.as_ref() == Some(&user.email) {
        fields.refuse(
            "newEmail",
            ValidationError::new("UNCHANGED", "es el que ya tienes; escribe otro"),
        );
    }
    let given = fields.required("password", Password::parse);
    let otp = two_factor::read_otp(app, &caller, Occasion::Confirm, &mut fields);
    let (email, given) = fields.finish((email, given))?;

    new_address::refuse_blocked(app, "newEmail", &email)?;
    // Or a flood's fake accounts could go on mailing codes to strangers.
    if !user.mailbox_proved && new_address::refuse_blocked(app, "email", &user.email).is_err() {
        return Err(ApiError::EmailNotVerified);
    }
    password::confirm(app, request.client(), user, &given).await?;
    if imported::find_by_mailbox(&app.users, &email).await?.is_some_and(|it| it.id != user.id) {
        return Err(ApiError::EmailTaken);
    }
    let codes = Codes::of_account(app, user, EmailChange);
    if otp.is_some() {
        codes.check_quotas(&email).await?;
    }
    two_factor::confirm(app, &caller, otp.as_ref()).await?;
    codes.send_for_account(&email, Grant::email_change(user, email.clone())).await?;
    Ok(reply::ok("Te enviamos un código al email nuevo; escríbelo para confirmar el cambio", ()))
}

pub async fn confirm(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, client, mut fields) = (&caller.user, request.client(), request.fields()?);
    let own = own_password::read(&mut fields, user);
    let code = fields.only("code", Code::parse)?;

    let codes = Codes::of_account(app, user, EmailChange);
    let verified = codes.verify_for(user, &code).await?;
    let email = verified.mailbox();
    new_address::refuse_blocked(app, "newEmail", email)?;
    // An import may have brought this mailbox's account since the code was mailed.
    if imported::alias_of_mailbox(&app.users, email).await?.is_some_and(|it| it.id != user.id) {
        return Err(ApiError::EmailTaken);
    }
    let sign_in = own_password::sign_in(app, client, user, own.as_ref()).await;
    let sign_in = codes.refund_if_refused(&verified, sign_in).await?;

    let by = Actor::user(&app.clock);
    let moved = match app.users.change_email(user, email, &sign_in, &by).await? {
        Moved::Yes(moved) => moved,
        Moved::AddressTaken => return Err(ApiError::EmailTaken),
        Moved::Revoked => return Err(ApiError::InvalidToken),
    };
    telemetry::audit("email_changed", &user.id);
    let (auth, ..) = tokio::join!(
        session::sign_token(app, &moved, &sign_in.session, Passed::inherited_from(&caller)),
        codes.retire(&verified),
        best_effort(app.state.forget_registration(user)),
        notices::send(app, user, Notice::EmailChangedTo(email)),
    );
    let message = own_password::with_advice(MOVED, moved.credential().is_none());
    Ok(reply::with_data(&message, auth?))
}

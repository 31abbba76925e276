//! Moving an account to another address, once a code sent there comes back.

use crate::account::access::Caller;
use crate::account::codes::Codes;
use crate::account::imported;
use crate::account::two_factor::Passed;
use crate::account::{networks, new_address, password, session};
use crate::app::App;
use crate::domain::codes::binding::AccountBinding;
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
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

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
    let (email, given) = fields.finish((email, given))?;

    new_address::refuse_blocked(app, "newEmail", &email)?;
    password::confirm(app, request.client(), user, &given, ApiError::WrongPassword).await?;
    if imported::find_by_mailbox(&app.users, &email)
        .await?
        .is_some_and(|holder| holder.id != user.id)
    {
        return Err(ApiError::EmailTaken);
    }
    let grant =
        Grant::EmailChange { binding: AccountBinding::of(user, EmailChange), email: email.clone() };
    Codes::of_account(app, user, EmailChange).send_for_account(&email, grant).await?;
    Ok(reply::ok("Te enviamos un código al email nuevo; escríbelo para confirmar el cambio", ()))
}

pub async fn confirm(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, code) = (&caller.user, request.fields()?.only("code", Code::parse)?);
    let codes = Codes::of_account(app, user, EmailChange);
    let verified = codes.verify(&code).await?;
    let email = match verified.grant {
        Grant::EmailChange { binding, email } if binding.still_matches(user, EmailChange) => email,
        _ => return Err(ApiError::InvalidCode),
    };
    new_address::refuse_blocked(app, "newEmail", &email)?;
    // An import may have brought the mailbox's owner since the code was mailed.
    if imported::alias_of_mailbox(&app.users, &email).await?.is_some_and(|it| it.id != user.id) {
        return Err(ApiError::EmailTaken);
    }
    let networks = networks::with_caller(app, request.client(), user).await?;
    let session = session::new_session(app, request.client(), user)?;
    let by = Actor::owner(&app.clock);
    let moved = match app.users.change_email(user, &email, &networks, &session, &by).await? {
        Moved::Yes(moved) => moved,
        Moved::AddressTaken => return Err(ApiError::EmailTaken),
        Moved::Revoked => return Err(ApiError::InvalidToken),
    };
    telemetry::audit("email_changed", &user.id);
    let (auth, ..) = tokio::join!(
        session::open(app, &moved, &session, Passed::inherited_from(&caller)),
        codes.retire(&verified.digest),
        best_effort(app.state.forget_codes(&user.email, app.clock.now())),
        app.mailer.notify(user, Notice::EmailChangedTo(&email)),
    );
    Ok(reply::ok("Email cambiado; cerramos tus otras sesiones", Data { data: auth? }))
}

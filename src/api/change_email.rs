//! Moves an account to another address, once a code that was mailed there comes back.

use crate::account::access::Caller;
use crate::account::codes::{Codes, VerifiedCode};
use crate::account::identity::Confirmation;
use crate::account::two_factor::otp::Occasion;
use crate::account::two_factor::{self, Passed};
use crate::account::{imported, new_address, notices, own_password, session};
use crate::app::App;
use crate::domain::codes::challenge::Unlocks;
use crate::domain::codes::code::{Code, Purpose::EmailChange};
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::Password;
use crate::domain::history::Actor;
use crate::domain::sessions::list::Session;
use crate::domain::two_factor::Otp;
use crate::domain::user::User;
use crate::services::deadline::best_effort;
use crate::services::mail::{Notice, how_to_sign_in_without_google};
use crate::store::Moved;
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const MOVED: &str = "Email cambiado; cerramos tus otras sesiones";

pub async fn start(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    let email = new_address::read(&mut fields, "newEmail");
    if email.as_ref() == Some(&user.email) {
        let error = ValidationError::new("UNCHANGED", "es el que ya tienes; escribe otro");
        fields.refuse("newEmail", error);
    }
    let confirmation = Confirmation::read(&mut fields);
    let otp = two_factor::read_otp(app, &caller, Occasion::Confirm, &mut fields);
    let (email, confirmation) = fields.finish((email, confirmation))?;

    new_address::refuse_blocked(app, "newEmail", &email)?;
    // An unproved account at a blocked domain may not change its address, since it could use that
    // to mail strangers.
    if !user.mailbox_proved && new_address::refuse_blocked(app, "email", &user.email).is_err() {
        return Err(ApiError::EmailNotVerified);
    }
    let (confirmed, holder) = tokio::join!(
        confirmation.check(app, request.client(), user),
        imported::find_by_mailbox(&app.users, &email),
    );
    let send = async {
        refuse_if_taken(holder?, user)?;
        send_code(app, &caller, &email, otp.as_ref()).await
    };
    confirmed?.then(send).await?;
    Ok(reply::ok("Te enviamos un código al email nuevo; escríbelo para confirmar el cambio", ()))
}

async fn send_code(
    app: &App,
    caller: &Caller,
    to: &Email,
    otp: Option<&Otp>,
) -> Result<(), ApiError> {
    let codes = Codes::of_account(app, &caller.user, EmailChange);
    // A two-factor code works once, so it is not spent on a mail that the quota would refuse.
    if otp.is_some() {
        codes.check_quotas(to).await?;
    }
    two_factor::confirm(app, caller, otp).await?;
    codes.send_for_account(to, Unlocks::email_change(&caller.user, to.clone())).await
}

pub async fn confirm(app: &App, request: &Request, caller: Caller) -> Result<Reply, ApiError> {
    let (user, mut fields) = (&caller.user, request.fields()?);
    let own = own_password::read(&mut fields, user);
    let code = fields.only("code", Code::parse)?;

    let verified = Codes::of_account(app, user, EmailChange).verify(&code).await?;
    let change = move_account(app, request.client(), user, &verified, own.as_ref());
    let (moved, session) = verified.use_for(change).await?;
    telemetry::audit("email_changed", &user.id);
    let (auth, ..) = tokio::join!(
        session::sign_token(app, &moved, &session, Passed::inherited_from(&caller)),
        verified.retire(),
        notices::send(app, user, Notice::EmailChangedTo(&moved)),
    );
    let message = match user.google_id {
        Some(_) => format!("{MOVED}. {}", how_to_sign_in_without_google(&moved)),
        None => own_password::with_advice(MOVED, moved.credential().is_none()),
    };
    Ok(reply::with_data(&message, auth?))
}

/// Returns the account at its new address, and the session that replaces all others.
async fn move_account(
    app: &App,
    client: Client<'_>,
    user: &User,
    code: &VerifiedCode<'_>,
    own: Option<&Password>,
) -> Result<(User, Session), ApiError> {
    code.require_for(user)?;
    let email = code.mailbox();
    new_address::refuse_blocked(app, "newEmail", email)?;
    // An import may have brought this mailbox's account since the code was mailed.
    refuse_if_taken(imported::alias_of_mailbox(&app.users, email).await?, user)?;
    let sign_in = own_password::prepare_sign_in(app, client, user, own).await?;

    let by = Actor::user(&app.clock);
    let (moved, _) = tokio::join!(
        app.users.change_email(user, email, &sign_in, &by),
        best_effort(app.state.forget_registration(user)),
    );
    match moved? {
        Moved::Yes(moved) => Ok((*moved, sign_in.session)),
        Moved::AddressTaken => Err(ApiError::EmailTaken),
        Moved::Revoked => Err(ApiError::InvalidToken),
    }
}

fn refuse_if_taken(holder: Option<User>, user: &User) -> Result<(), ApiError> {
    match holder {
        Some(holder) if holder.id != user.id => Err(ApiError::EmailTaken),
        _ => Ok(()),
    }
}

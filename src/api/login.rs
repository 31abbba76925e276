//! `POST /api/auth/login`.

use tokio::time::timeout;

use crate::account::imported;
use crate::account::limit::Limit;
use crate::account::lockout::{RightTry, Tries};
use crate::account::password;
use crate::account::session::{self, SIGNED_IN, network_of};
use crate::app::App;
use crate::domain::codes::mailbox::Mailbox;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sessions::credential::Credential;
use crate::domain::user::User;
use crate::services::deadline;
use crate::store::Owner;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

struct Attempt {
    email: Email,
    password: Password,
    accounts: Vec<User>,
    mailbox: Mailbox,
}

pub async fn login(app: &App, request: &Request, limit: Limit<'_>) -> Result<Reply, ApiError> {
    let attempt = limit.beside(look_up(app, request)).await?;
    if attempt.accounts.is_empty() {
        return Err(refuse_without_account(app, request, attempt).await?);
    }
    let mut refusal = ApiError::InvalidCredentials;
    for user in &attempt.accounts {
        match password::check(app, request, user, &attempt.password).await {
            Ok(Some(right)) => return enter(app, request, user, &attempt.password, right).await,
            Ok(None) => refusal = ApiError::InvalidCredentials,
            Err(locked @ ApiError::LoginLocked(_)) => refusal = locked,
            Err(error) => return Err(error),
        }
    }
    Err(refusal)
}

/// Makes the same reads whether or not there is an account.
async fn look_up(app: &App, request: &Request) -> Result<Attempt, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse_known);
    let password = fields.required("password", Password::parse);
    let (email, password) = fields.finish((email, password))?;

    let (accounts, mailbox) = tokio::try_join!(
        imported::find_each(&app.users, &email),
        app.state.mailbox(Owner::Address(&email), app.clock.now()),
    )?;
    Ok(Attempt { email, password, accounts, mailbox: mailbox.value().clone() })
}

async fn enter(
    app: &App,
    request: &Request,
    user: &User,
    password: &Password,
    right: RightTry<'_>,
) -> Result<Reply, ApiError> {
    let record = async {
        if user.is_active {
            session::record(app, request, user, renewed_hash(app, user, password).await).await;
        }
    };
    let (session, (), ()) = tokio::join!(session::open(app, user), right.clear_count(), record);
    Ok(reply::ok(SIGNED_IN, Data { data: session? }))
}

/// If there is no time or room for it now, the next login tries again.
async fn renewed_hash(app: &App, user: &User, password: &Password) -> Option<PasswordHash> {
    user.credential().filter(|credential| app.hasher.is_outdated(credential))?;
    timeout(deadline::left() / 2, app.hasher.ticket().ok()?.hash(password)).await.ok()?.ok()
}

/// Does a wrong password's work. Only a pending registration's own password learns that there is one.
async fn refuse_without_account(
    app: &App,
    request: &Request,
    attempt: Attempt,
) -> Result<ApiError, ApiError> {
    let Attempt { email, password, mailbox, .. } = attempt;
    let email = email.mailable().map_err(|fault| ApiError::field("email", fault))?;
    let ticket = app.hasher.ticket()?;
    let theirs = mailbox.applicants.sent_from(&network_of(app, request, email.as_str()).await?);
    let pending = mailbox.pending_signup().map(|mailed| theirs.unwrap_or(mailed));
    let credential = pending.and_then(|signup| signup.password_hash.clone()).map(Credential::Ours);

    let tries = Tries::at_free_address(app, &email);
    let Some(right) = tries.judge(|| ticket.verify(&password, credential.clone())).await? else {
        return Ok(ApiError::InvalidCredentials);
    };
    right.refund().await;
    Ok(ApiError::CodePending)
}

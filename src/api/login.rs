//! `POST /api/auth/login`.

use tokio::time::timeout;

use crate::account::lockout::LockoutCounter;
use crate::account::password::{self, PasswordTarget};
use crate::account::rate_limit::RateLimit;
use crate::account::session::{self, SIGNED_IN, network_of};
use crate::account::{imported, two_factor};
use crate::app::App;
use crate::domain::codes::applicants::Sender;
use crate::domain::codes::mailbox::Mailbox;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::Password;
use crate::domain::sessions::credential::Credential;
use crate::domain::user::User;
use crate::services::deadline;
use crate::store::Owner;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

struct Lookup {
    email: Email,
    password: Password,
    accounts: Vec<User>,
    mailbox: Mailbox,
}

pub async fn login(app: &App, request: &Request, limit: RateLimit<'_>) -> Result<Reply, ApiError> {
    let lookup = limit.beside(look_up(app, request)).await?;
    let mut targets = Vec::new();
    for user in &lookup.accounts {
        targets.push(PasswordTarget::of(app, request, user).await?);
    }
    targets.extend(pending_registration(app, request, &lookup).await?);

    let opened = password::find_match(app, &targets, &lookup.password).await?;
    let (place, right) = opened.ok_or(ApiError::InvalidCredentials)?;
    let Some(user) = lookup.accounts.get(place) else {
        // Anyone can have set this password, so it clears no count.
        right.refund().await;
        return Err(ApiError::CodePending);
    };
    let enter = async {
        let factor = two_factor::require(app, request, user).await?;
        let renewed = renewed_hash(app, user, &lookup.password).await;
        session::sign_in(app, request, user, factor, renewed).await
    };
    let (session, ()) = tokio::join!(enter, right.clear_count());
    Ok(reply::ok(SIGNED_IN, Data { data: session? }))
}

/// Makes the same reads whether or not there is an account.
async fn look_up(app: &App, request: &Request) -> Result<Lookup, ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse_known);
    let password = fields.required("password", Password::parse);
    let (email, password) = fields.finish((email, password))?;

    let (accounts, mailbox) = tokio::try_join!(
        imported::find_each(&app.users, &email),
        app.state.mailbox(Owner::Address(&email), app.clock.now()),
    )?;
    Ok(Lookup { email, password, accounts, mailbox: mailbox.value().clone() })
}

/// If there is no time or room for it now, the next login tries again.
async fn renewed_hash(app: &App, user: &User, password: &Password) -> Option<Credential> {
    // A receipt covers the hash, which must therefore stay while the registration can be repeated.
    let is_replayable = user.idempotency.as_ref().is_some_and(|it| it.is_live(app.clock.now()));
    let credential = user.credential().filter(|_| user.is_active && !is_replayable)?;
    timeout(deadline::left() / 2, app.hasher.reserve().ok()?.renew(password, credential))
        .await
        .ok()?
}

/// Only its own password learns that there is one. Without any account, it stands in for one.
async fn pending_registration<'a>(
    app: &'a App,
    request: &Request,
    Lookup { email, accounts, mailbox, .. }: &Lookup,
) -> Result<Option<PasswordTarget<'a>>, ApiError> {
    let mailed = mailbox.pending_signup().filter(|_| accounts.iter().all(|it| it.email != *email));
    if mailed.is_none() && !accounts.is_empty() {
        return Ok(None);
    }
    email.clone().mailable().map_err(|fault| ApiError::field("email", fault))?;
    let network = network_of(app, request, email.as_str()).await?;
    let theirs = mailbox.applicants.form_of(Sender::Network(&network), app.clock.now());
    let hash = mailed.and_then(|mailed| theirs.unwrap_or(mailed).password_hash.clone());
    Ok(Some(PasswordTarget {
        counter: LockoutCounter::at_free_address(app, email),
        credential: hash.map(Credential::Ours),
    }))
}

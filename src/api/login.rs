//! `POST /api/auth/login`: check the password under the lockout, then any two-factor code.
//!
//! An unknown address costs the same reads and the same hash as a wrong password.

use tokio::time::timeout;

use crate::account::password::{self, PasswordTarget};
use crate::account::session::{self, AuthResponse, SIGNED_IN};
use crate::account::two_factor::OtpField;
use crate::account::{imported, networks};
use crate::app::App;
use crate::domain::codes::pending::PendingCodes;
use crate::domain::fields::email::Email;
use crate::domain::fields::password::Password;
use crate::domain::sign_in::credential::Credential;
use crate::domain::user::User;
use crate::services::deadline;
use crate::signup::abuse_checks::AbuseChecks;
use crate::store::{LockoutKey, SignIn, Subject};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn login(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let client = request.client();
    let (email, password, otp) = validate(request)?;
    let (within_limit, found) = tokio::join!(checks.check_rate_limit(), look_up(app, &email));
    within_limit?;
    let found = found?;

    let targets = password_targets(app, client, &email, &found).await?;
    let (target, attempt) = password::find_match(app, &targets, &password)
        .await?
        .ok_or(ApiError::InvalidCredentials)?;
    let Some(user) = target.key.user() else {
        // Anyone can start a registration, so its password must not clear the lockout.
        attempt.refund().await;
        return Err(ApiError::CodePending);
    };

    let (auth, ()) =
        tokio::join!(sign_in(app, client, user, &password, &otp), attempt.clear_count());
    Ok(reply::with_data(SIGNED_IN, auth?))
}

fn validate(request: &Request) -> Result<(Email, Password, OtpField), ApiError> {
    let mut fields = request.fields()?;
    let email = fields.required("email", Email::parse_known);
    let password = fields.required("password", Password::parse);
    let otp = OtpField::read(&fields);
    fields.finish((email, password, Some(otp)))
}

/// What the tables hold for an address.
struct Found {
    /// An imported user can have two: one under the typed address, and one under its old form.
    accounts: Vec<User>,
    pending: PendingCodes,
}

async fn look_up(app: &App, email: &Email) -> Result<Found, ApiError> {
    let (accounts, pending) = tokio::try_join!(
        imported::find_each(&app.users, email),
        app.state.pending_codes(Subject::Address(email)),
    )?;
    Ok(Found { accounts, pending: pending.value().clone() })
}

/// The accounts, and then the registration that waits for its code. With neither, the list has a
/// target that no password matches.
async fn password_targets<'a>(
    app: &App,
    client: Client<'_>,
    email: &'a Email,
    Found { accounts, pending }: &'a Found,
) -> Result<Vec<PasswordTarget<'a>>, ApiError> {
    let mut targets = Vec::new();
    for user in accounts {
        targets.push(PasswordTarget::of(app, client, user).await?);
    }
    let is_free = accounts.iter().all(|user| user.email != *email);
    let waiting = if is_free { pending.pending_user() } else { None };
    if waiting.is_none() && !accounts.is_empty() {
        return Ok(targets);
    }

    email.clone().mailable().map_err(|error| ApiError::field("email", error))?;
    let network = networks::digests(app, client, email.as_str()).await?;
    let callers_own = pending.applicants.form_from(&network, app.clock.now());
    let hash = waiting.and_then(|waiting| callers_own.unwrap_or(waiting).password_hash.clone());
    let key = LockoutKey::FreeAddress(email);
    targets.push(PasswordTarget { key, credential: hash.map(Credential::Ours) });
    Ok(targets)
}

async fn sign_in(
    app: &App,
    client: Client<'_>,
    user: &User,
    password: &Password,
    otp: &OtpField,
) -> Result<AuthResponse, ApiError> {
    let credential = rehash_if_outdated(app, user, password).await;
    let sign_in = SignIn { credential, ..session::new_sign_in(app, client, user).await? };
    let (_, auth) =
        session::sign_in(app, user, &sign_in, otp).await?.ok_or(ApiError::SignInOvertaken)?;
    Ok(auth)
}

/// Best effort: if the hasher is busy or time is short, the next login tries again.
async fn rehash_if_outdated(app: &App, user: &User, password: &Password) -> Option<Credential> {
    // The idempotency record covers the hash, so a new one would stop the registration's replays.
    let is_replayable =
        user.idempotency.as_ref().is_some_and(|record| record.is_live(app.clock.now()));
    if is_replayable {
        return None;
    }
    let credential = user.credential()?;
    let permit = app.hasher.reserve().ok()?;
    timeout(deadline::left() / 2, permit.renew(password, credential)).await.ok()?
}

//! `POST /api/auth/register`: validate, authorize, hash the password, and put the account.

use futures_util::TryFutureExt;

use super::abuse_checks::{AbuseChecks, Cleared};
use super::authorize::{AuthorizedSignup, authorize};
use super::create::{REGISTERED, create_account};
use super::error::SignupError;
use super::form::{IDEMPOTENCY_HEADER, SignupForm, SignupRoute};
use super::idempotency;
use crate::account::imported;
use crate::account::session::AuthResponse;
use crate::app::App;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

pub async fn register(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let client = request.client();
    let form = validate(app, client, request)?;
    let signup = authorize(app, client, form).await?;
    let auth = match hash_and_put(app, client, checks, &signup).await {
        Ok(auth) => auth,
        Err(error) => idempotency::replay_or(error, app, client, &signup).await?,
    };
    Ok(reply::created(REGISTERED, Data { data: auth }))
}

fn validate(app: &App, client: Client<'_>, request: &Request) -> Result<SignupForm, ApiError> {
    let idempotency_key = request.headers.get(IDEMPOTENCY_HEADER).map(|key| key.as_bytes());
    SignupForm::read(app, client, request.fields()?, SignupRoute::Register { idempotency_key })
}

async fn hash_and_put(
    app: &App,
    client: Client<'_>,
    checks: &AbuseChecks<'_>,
    signup: &AuthorizedSignup,
) -> Result<AuthResponse, SignupError> {
    checks.run_before_hash_if_needed(signup).await?;
    // The checks are network calls, so they run during the hash and add no waiting.
    let (hash, cleared) =
        tokio::try_join!(biased; signup.hash_password(app).err_into(), check(app, checks, signup))?;
    // One PutItem, on the condition `attribute_not_exists(email)`: see `store/creation.rs`.
    create_account(app, client, signup, hash, cleared).await
}

async fn check(
    app: &App,
    checks: &AbuseChecks<'_>,
    signup: &AuthorizedSignup,
) -> Result<Cleared, SignupError> {
    let cleared = checks.run(signup).await?;
    // An imported user may have this address in another form, which the put would not notice.
    let alias = imported::refuse_alias(&app.users, &signup.email, signup.proof()).await;
    alias.map_err(SignupError::MayBeReplay)?;
    Ok(cleared)
}

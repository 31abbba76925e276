//! `POST /api/auth/register`: validate, hash the password, and store the account in one put.

use super::abuse_checks::AbuseChecks;
use super::authorize::{AuthorizedSignup, authorize};
use super::create::{REGISTERED, SignupError, create_account};
use super::form::{IDEMPOTENCY_HEADER, SignupForm, SignupRoute};
use super::idempotency;
use crate::account::imported;
use crate::account::session::AuthResponse;
use crate::app::App;
use crate::domain::fields::password::PasswordHash;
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
    let auth = match sign_up(app, client, checks, &signup).await {
        Ok(auth) => auth,
        Err(error) => idempotency::replay_or(error, app, client, &signup).await?,
    };
    Ok(reply::created(REGISTERED, Data { data: auth }))
}

fn validate(app: &App, client: Client<'_>, request: &Request) -> Result<SignupForm, ApiError> {
    let idempotency_key = request.headers.get(IDEMPOTENCY_HEADER).map(|key| key.as_bytes());
    SignupForm::read(app, client, request.fields()?, SignupRoute::Register { idempotency_key })
}

async fn sign_up(
    app: &App,
    client: Client<'_>,
    checks: &AbuseChecks<'_>,
    signup: &AuthorizedSignup,
) -> Result<AuthResponse, SignupError> {
    let hash = checks.run_during_hash(signup, hash_password(app, signup)).await?;
    create_account(app, client, signup, hash).await // One conditional put.
}

/// An imported user may hold this address in another form, which the put would not notice.
/// The read that finds out runs during the hash, and most addresses need none.
async fn hash_password(app: &App, form: &SignupForm) -> Result<Option<PasswordHash>, ApiError> {
    let alias = imported::refuse_alias(&app.users, &form.email, form.proof());
    let (hash, ()) = tokio::try_join!(form.hash_password(app), alias)?;
    Ok(hash)
}

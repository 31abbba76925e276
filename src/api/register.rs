//! `POST /api/auth/register`.

use crate::account::access;
use crate::account::create::{Creation, NewAccount, REGISTERED};
use crate::account::form::Form;
use crate::account::imported;
use crate::account::limit::Limit;
use crate::account::retry::resume;
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::fields::text;
use crate::domain::sessions::retry::IdempotencyKey;
use crate::domain::user::{Proof, Provider};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

pub async fn register(app: &App, request: &Request, limit: Limit<'_>) -> Result<Reply, ApiError> {
    let (account, password) = limit.beside(prepare(app, request)).await?;
    let session = match account.create(app, request).await? {
        Creation::Taken(Some(holder)) => resume(app, request, &account, password, &holder).await?,
        creation => creation.session()?,
    };
    Ok(reply::created(REGISTERED, Data { data: session }))
}

/// Validates, checks permission and hashes. It stores nothing.
async fn prepare(app: &App, request: &Request) -> Result<(NewAccount, Option<Password>), ApiError> {
    let mut fields = request.fields()?;
    let by_google = fields.get("provider").map(Provider::parse) == Some(Ok(Provider::Google));
    let form = Form::read(&mut fields, !by_google)?;
    fields.optional("provider", Provider::parse);
    let id_token = if by_google { fields.optional("idToken", text::parse) } else { None };
    let key =
        request.headers.get("idempotency-key").map(|raw| IdempotencyKey::parse(raw.as_bytes()));
    let key = key.and_then(|key| key.map_err(|fault| fields.refuse("Idempotency-Key", fault)).ok());
    let mut form = fields.finish(form)?;

    form.check_role(app, request).await?;
    let proof = if by_google {
        google_proof(app, request, &mut form, id_token).await?
    } else {
        Proof::None
    };

    let (signup, ()) = tokio::try_join!(
        form.hashed(app, key.as_ref()),
        imported::refuse_alias(&app.users, &form.email, &proof)
    )?;
    Ok((NewAccount { email: form.email, signup, proof, key }, form.password))
}

async fn google_proof(
    app: &App,
    request: &Request,
    form: &mut Form,
    id_token: Option<String>,
) -> Result<Proof, ApiError> {
    let identity = match id_token {
        Some(token) => app.google.verify(&token, app.clock.now()).await?,
        None => None,
    };
    let google_id =
        identity.filter(|identity| identity.email == form.email).map(|identity| identity.id);
    if google_id.is_none() && !app.policy.trust_client_provider {
        let admin = access::vouching_admin(app, request).await?;
        form.signup.granted_by = Some(admin.ok_or(ApiError::GoogleProofRequired)?);
    }
    Ok(Proof::Google(google_id))
}

//! `POST /api/auth/register`.

use crate::account::create::{Creation, NewAccount, REGISTERED};
use crate::account::rate_limit::RateLimit;
use crate::account::registration::Form;
use crate::account::{abuse_checks, access, idempotency, imported};
use crate::app::App;
use crate::domain::fields::password::PasswordHash;
use crate::domain::fields::text;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::domain::user::{Proof, Provider};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

pub async fn register(
    app: &App,
    request: &Request,
    limit: RateLimit<'_>,
) -> Result<Reply, ApiError> {
    let (mut account, hashed) = limit
        .beside(async {
            let account = read(app, request).await?;
            let hashed = abuse_checks::beside(app, request, &account, hash(app, &account)).await;
            Ok((account, hashed))
        })
        .await?;

    let session = match hashed {
        Ok(hash) => {
            account.form.signup.password_hash = hash;
            match account.create(app, request).await? {
                Creation::Taken(Some(holder)) => {
                    idempotency::replay(app, request, &account, &holder).await?
                }
                creation => creation.session()?,
            }
        }
        Err(refusal) => idempotency::replay_after_refusal(refusal, app, request, &account).await?,
    };
    Ok(reply::created(REGISTERED, Data { data: session }))
}

/// Validates, and checks permission.
async fn read(app: &App, request: &Request) -> Result<NewAccount, ApiError> {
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
    Ok(NewAccount { form, proof, key })
}

async fn hash(
    app: &App,
    NewAccount { form, proof, key }: &NewAccount,
) -> Result<Option<PasswordHash>, ApiError> {
    let alias = imported::refuse_alias(&app.users, &form.email, proof);
    Ok(tokio::try_join!(form.hash(app, key.as_ref()), alias)?.0)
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
        let admin = access::require_admin(app, request, ApiError::GoogleProofRequired).await?;
        form.signup.granted_by = Some(admin);
    }
    Ok(Proof::Google(google_id))
}

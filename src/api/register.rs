//! `POST /api/auth/register`: validate, hash the password, and store the account in one put.

use crate::account::abuse_checks::AbuseChecks;
use crate::account::create::{REGISTERED, create_account};
use crate::account::registration::Registration;
use crate::account::{access, idempotency, imported};
use crate::app::App;
use crate::domain::fields::password::PasswordHash;
use crate::domain::fields::text;
use crate::domain::user::{Proof, Provider};
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Data, Reply};
use crate::wire::request::Request;

pub async fn register(
    app: &App,
    request: &Request,
    checks: &AbuseChecks<'_>,
) -> Result<Reply, ApiError> {
    let form = validate(request)?;
    let registration = authorize(app, request, form).await?;

    let created = async {
        let hash = checks.run_for_signup(&registration, hash_password(app, &registration)).await?;
        create_account(app, request, &registration, hash).await // One conditional put.
    };
    let auth = idempotency::with_replay(app, request, &registration, created).await?;
    Ok(reply::created(REGISTERED, Data { data: auth }))
}

/// A valid request, whose role and provider the caller may not be allowed to claim.
struct Form {
    registration: Registration,
    claims_google: bool,
    id_token: Option<String>,
}

fn validate(request: &Request) -> Result<Form, ApiError> {
    let mut fields = request.fields()?;
    let claims_google = fields.get("provider").map(Provider::parse) == Some(Ok(Provider::Google));
    let needs_password = !claims_google;
    let registration = Registration::read(&mut fields, needs_password)?;
    fields.optional("provider", Provider::parse);
    let id_token = if claims_google { fields.optional("idToken", text::parse) } else { None };
    let key = idempotency::read_key(request, &mut fields);

    let registration = Registration { key, ..fields.finish(registration)? };
    Ok(Form { registration, claims_google, id_token })
}

/// A role above customer needs an admin's token. Provider `google` needs an ID token for the
/// address, or an admin's token.
async fn authorize(app: &App, request: &Request, form: Form) -> Result<Registration, ApiError> {
    let Form { mut registration, claims_google, id_token } = form;
    registration.authorize_role(app, request).await?;
    if !claims_google {
        return Ok(registration);
    }

    let identity = match id_token {
        Some(token) => app.google.verify(&token, app.clock.now()).await?,
        None => None,
    };
    let google_id = identity.filter(|it| it.email == registration.email).map(|it| it.id);
    if google_id.is_none() && !app.policy.trust_client_provider {
        let admin = access::require_admin(app, request, ApiError::GoogleProofRequired).await?;
        registration.new_user.granted_by = Some(admin);
    }
    Ok(Registration { proof: Proof::Google(google_id), ..registration })
}

/// An imported user may hold this address in another form, which the put would not notice.
/// The read that finds out runs during the hash, and most addresses need none.
async fn hash_password(
    app: &App,
    registration: &Registration,
) -> Result<Option<PasswordHash>, ApiError> {
    let alias = imported::refuse_alias(&app.users, &registration.email, &registration.proof);
    let (hash, ()) = tokio::try_join!(registration.hash_password(app), alias)?;
    Ok(hash)
}

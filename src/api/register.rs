//! `POST /api/auth/register`, and the steps that the other ways of signing up share with it.

use super::Request;
use super::error::ApiError;
use super::fields::Fields;
use super::reply::{self, Data, Reply};
use super::session::{self, Session};
use crate::app::App;
use crate::domain::email::Email;
use crate::domain::name::Name;
use crate::domain::password::Password;
use crate::domain::phone::Phone;
use crate::domain::text;
use crate::domain::user::{Proof, Provider, Role, Signup, User, UserId};
use crate::store::Created;
use crate::telemetry;

pub const REGISTERED: &str = "Registro exitoso";

pub async fn register(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let by_google = fields.get("provider").map(Provider::parse) == Some(Ok(Provider::Google));
    let form = Form::read(&mut fields, !by_google)?;
    fields.optional("provider", Provider::parse);
    let id_token = if by_google { fields.optional("idToken", text::parse) } else { None };
    let mut form = fields.finish(form)?;

    form.check_role(app, request).await?;
    let proof = match by_google {
        true => google_proof(app, request, &form.email, id_token).await?,
        false => Proof::None,
    };

    let (email, signup) = form.hash(app).await?;
    Ok(reply::created(REGISTERED, Data { data: create(app, email, signup, proof).await? }))
}

/// Stores a new account and signs it in.
pub async fn create(
    app: &App,
    email: Email,
    signup: Signup,
    proof: Proof,
) -> Result<Session, ApiError> {
    let granted_by = signup.granted_by.clone();
    let user = &User::new(email, signup, proof, &app.clock)?;
    // Signed first: an unreadable secret must not leave an account behind a 503.
    let session = session::open(app, user).await?;
    if let Created::AddressTaken = app.users.create(user).await? {
        return Err(ApiError::EmailTaken);
    }
    telemetry::audit("registered", &user.id);
    if user.role != Role::Customer {
        telemetry::audit_role(
            user,
            granted_by.as_ref().map_or("TRUST_CLIENT_ROLE", UserId::as_str),
        );
    }
    Ok(session)
}

/// The fields of a registration, with the password still clear.
pub struct Form {
    pub email: Email,
    password: Option<Password>,
    signup: Signup,
}

impl Form {
    /// Fails for the two faults that precede the field rules; those stay in `fields`.
    pub fn read(fields: &mut Fields, needs_password: bool) -> Result<Option<Self>, ApiError> {
        if ["firstName", "lastName", "email"].iter().any(|field| fields.get(field).is_none()) {
            return Err(ApiError::MissingFields);
        }
        if needs_password && fields.get("password").is_none() {
            return Err(ApiError::PasswordRequired);
        }
        let first_name = fields.required("firstName", Name::parse);
        let last_name = fields.required("lastName", Name::parse);
        let email = fields.required("email", Email::parse);
        let password = fields.optional("password", Password::parse_new);
        let phone = fields.optional("phone", Phone::parse);
        let role = fields.optional("role", Role::parse).unwrap_or_default();
        Ok(first_name.zip(last_name).zip(email).map(|((first_name, last_name), email)| {
            let signup = Signup {
                first_name,
                last_name,
                phone,
                role,
                granted_by: None,
                password_hash: None,
            };
            Self { email, password, signup }
        }))
    }

    pub async fn check_role(&mut self, app: &App, request: &Request) -> Result<(), ApiError> {
        if self.signup.role != Role::Customer && !app.policy.trust_client_role {
            self.signup.granted_by =
                Some(admin(app, request).await?.ok_or(ApiError::RoleForbidden)?);
        }
        Ok(())
    }

    pub async fn hash(mut self, app: &App) -> Result<(Email, Signup), ApiError> {
        if let Some(password) = self.password {
            self.signup.password_hash = Some(app.hasher.ticket()?.hash(password).await?);
        }
        Ok((self.email, self.signup))
    }
}

async fn google_proof(
    app: &App,
    request: &Request,
    email: &Email,
    id_token: Option<String>,
) -> Result<Proof, ApiError> {
    let identity = match id_token {
        Some(token) => app.google.verify(&token, app.clock.now()).await?,
        None => None,
    };
    let google_id =
        identity.filter(|identity| identity.email == *email).map(|identity| identity.id);
    if google_id.is_some()
        || app.policy.trust_client_provider
        || admin(app, request).await?.is_some()
    {
        Ok(Proof::Google(google_id))
    } else {
        Err(ApiError::GoogleProofRequired)
    }
}

async fn admin(app: &App, request: &Request) -> Result<Option<UserId>, ApiError> {
    let caller = session::holder(app, request).await?;
    Ok(caller.filter(|user| user.role == Role::Admin).map(|user| user.id))
}

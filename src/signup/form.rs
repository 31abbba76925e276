//! The input of every way of signing up: validated, and not yet authorized.

use serde_json::Value;

use crate::account::codes::VerifiedCode;
use crate::account::{captcha, consent, new_address};
use crate::app::App;
use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::fields::phone::Phone;
use crate::domain::fields::text;
use crate::domain::random;
use crate::domain::sign_in::idempotency::IdempotencyKey;
use crate::domain::user::{GoogleIdentity, NewUser, Proof, Provider, Role};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

pub const IDEMPOTENCY_HEADER: &str = "Idempotency-Key";

pub struct SignupForm {
    pub email: Email,
    pub new_user: NewUser,
    /// Not yet hashed.
    pub password: Option<Password>,
    /// Private, so that only a verified code or ID token makes a proof.
    proof: Proof,
    /// With a mailed code: the invitation that was waiting beside it.
    pub invitation: Option<NewUser>,
    /// What may back a claim of `provider: "google"`.
    pub id_token: Option<String>,
    pub idempotency_key: Option<IdempotencyKey>,
    pub captcha_token: Option<Value>,
}

/// The routes that take the form. Only `register` reads `provider`, and has an idempotency key.
#[derive(Clone, Copy)]
pub enum SignupRoute<'a> {
    Register { idempotency_key: Option<&'a [u8]> },
    RegisterWithCode,
}

impl SignupForm {
    /// As the published page orders, a missing field is reported alone. All other errors are
    /// reported together.
    pub fn read(
        app: &App,
        client: Client<'_>,
        mut fields: Fields,
        route: SignupRoute<'_>,
    ) -> Result<Self, ApiError> {
        let claims_google = matches!(route, SignupRoute::Register { .. })
            && fields.get("provider").map(Provider::parse) == Some(Ok(Provider::Google));
        if ["firstName", "lastName", "email"].iter().any(|field| fields.get(field).is_none()) {
            return Err(ApiError::MissingFields);
        }
        // An admin's invitation needs none. Whether the token is an admin's is not known yet.
        let may_invite = matches!(route, SignupRoute::RegisterWithCode) && client.token.is_some();
        if !claims_google && !may_invite && fields.get("password").is_none() {
            return Err(ApiError::PasswordRequired);
        }

        let first_name = fields.required("firstName", Name::parse);
        let last_name = fields.required("lastName", Name::parse);
        let email = new_address::read(&mut fields, "email");
        let password = fields.optional("password", Password::parse_new);
        let phone = fields.optional("phone", Phone::parse);
        let role = fields.optional("role", Role::parse).unwrap_or_default();
        let id_token = if claims_google { fields.optional("idToken", text::parse) } else { None };
        let mut idempotency_key = None;
        if let SignupRoute::Register { idempotency_key: header } = route {
            fields.optional("provider", Provider::parse);
            idempotency_key = fields.check(IDEMPOTENCY_HEADER, header.map(IdempotencyKey::parse));
        }
        let consents = consent::of_signup(app, client, &mut fields);
        let captcha_token = captcha::token(&fields);
        let (first_name, last_name, email) = fields.finish((first_name, last_name, email))?;

        // Every field is named, so that the compiler points here when `NewUser` gains one.
        let new_user = NewUser {
            first_name,
            last_name,
            phone,
            role,
            consents,
            granted_by: None,
            grant_stamp: None,
            password_hash: None,
        };
        let proof = if claims_google { Proof::ClaimedGoogle } else { Proof::None };
        Ok(Self {
            password,
            id_token,
            idempotency_key,
            captcha_token,
            ..Self::new(email, new_user, proof)
        })
    }

    pub fn by_code(code: &VerifiedCode<'_>, new_user: NewUser, now: Seconds) -> Self {
        let invitation = code.pending().invitation(now).cloned();
        Self { invitation, ..Self::new(code.mailbox().clone(), new_user, Proof::MailedCode) }
    }

    pub fn by_google(google: GoogleIdentity, new_user: NewUser) -> Self {
        Self::new(google.email.clone(), new_user, google.proof())
    }

    /// Turns the form's claim into a proof, if Google names the form's address.
    pub fn confirm_by_google(&mut self, google: GoogleIdentity) {
        if google.email == self.email {
            self.proof = google.proof();
        }
    }

    pub fn proof(&self) -> &Proof {
        &self.proof
    }

    fn new(email: Email, new_user: NewUser, proof: Proof) -> Self {
        Self {
            email,
            new_user,
            password: None,
            proof,
            invitation: None,
            id_token: None,
            idempotency_key: None,
            captcha_token: None,
        }
    }

    pub async fn hash_password(&self, app: &App) -> Result<Option<PasswordHash>, ApiError> {
        let Some(password) = &self.password else { return Ok(None) };
        let permit = app.hasher.reserve()?;
        let salt = match &self.idempotency_key {
            Some(key) => app.secrets.with_current(|secret| key.salt(secret, &self.email)).await?,
            None => random::bytes()?,
        };
        Ok(Some(permit.hash_with(password, salt).await?))
    }
}

//! A request to create an account, which every way of signing up makes.

use super::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::fields::phone::Phone;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::domain::user::{NewUser, Proof, Role};
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;
use crate::wire::request::Request;

pub struct Registration {
    pub email: Email,
    /// Not yet hashed.
    pub password: Option<Password>,
    pub new_user: NewUser,
    pub proof: Proof,
    pub key: Option<IdempotencyKey>,
}

impl Registration {
    /// Fails at once for a missing field, as the published page orders. Errors in a field's value
    /// are collected in `fields`, and the result is then `None` if it lacks a required one.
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
        let (Some(first_name), Some(last_name), Some(email)) = (first_name, last_name, email)
        else {
            return Ok(None);
        };
        let new_user =
            NewUser { first_name, last_name, phone, role, granted_by: None, password_hash: None };
        Ok(Some(Self { password, ..Self::new(email, new_user, Proof::None) }))
    }

    pub fn new(email: Email, new_user: NewUser, proof: Proof) -> Self {
        Self { email, password: None, new_user, proof, key: None }
    }

    /// A role above customer needs an admin's token.
    pub async fn authorize_role(&mut self, app: &App, request: &Request) -> Result<(), ApiError> {
        if self.new_user.role != Role::Customer && !app.policy.trust_client_role {
            self.new_user.granted_by =
                Some(access::require_admin(app, request, ApiError::RoleForbidden).await?);
        }
        Ok(())
    }

    pub async fn hash_password(&self, app: &App) -> Result<Option<PasswordHash>, ApiError> {
        let Some(password) = &self.password else { return Ok(None) };
        let permit = app.hasher.reserve()?;
        let hash = match &self.key {
            Some(key) => {
                let salt =
                    app.secrets.sign(app.clock.now(), |secret| key.salt(secret, &self.email));
                permit.hash_with(password, salt.await?).await?
            }
            None => permit.hash(password).await?,
        };
        Ok(Some(hash))
    }
}

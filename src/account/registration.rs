//! The registration form, with or without a mailed code to follow.

use super::access;
use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::fields::phone::Phone;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::domain::user::{Role, Signup};
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;
use crate::wire::request::Request;

/// The fields of a registration, with the password still clear.
pub struct Form {
    pub email: Email,
    pub password: Option<Password>,
    pub signup: Signup,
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
        let (Some(first_name), Some(last_name), Some(email)) = (first_name, last_name, email)
        else {
            return Ok(None);
        };
        let signup =
            Signup { first_name, last_name, phone, role, granted_by: None, password_hash: None };
        Ok(Some(Self { email, password, signup }))
    }

    pub async fn check_role(&mut self, app: &App, request: &Request) -> Result<(), ApiError> {
        if self.signup.role != Role::Customer && !app.policy.trust_client_role {
            self.signup.granted_by =
                Some(access::require_admin(app, request, ApiError::RoleForbidden).await?);
        }
        Ok(())
    }

    pub async fn hash(
        &self,
        app: &App,
        key: Option<&IdempotencyKey>,
    ) -> Result<Option<PasswordHash>, ApiError> {
        let Some(password) = &self.password else { return Ok(None) };
        let permit = app.hasher.reserve()?;
        let hash = match key {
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

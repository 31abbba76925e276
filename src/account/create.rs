//! The last step of every way of signing up.

use super::registration::Form;
use super::session::{self, Session, networks_with_caller};
use crate::app::App;
use crate::domain::sessions::devices::Devices;
use crate::domain::sessions::idempotency::IdempotencyKey;
use crate::domain::user::{Proof, Role, User, UserId};
use crate::store::Created;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::request::Request;

pub const REGISTERED: &str = "Registro exitoso";

pub struct NewAccount {
    pub form: Form,
    pub proof: Proof,
    pub key: Option<IdempotencyKey>,
}

pub enum Creation {
    Made(Box<Session>),
    Taken(Option<Box<User>>),
}

impl NewAccount {
    /// Stores the account, in one conditional put, and signs it in.
    pub async fn create(&self, app: &App, request: &Request) -> Result<Creation, ApiError> {
        let Self { form: Form { email, signup, .. }, proof, key } = self;
        let mut user = User::new(email.clone(), signup.clone(), proof.clone(), &app.clock)?;
        let device = session::device(app, request, &user)?;
        user.devices = Some(Devices::new(&user.stamp, Some(&device)));
        user.idempotency =
            key.as_ref().map(|key| key.record(email, signup.password_hash.as_ref(), &device.token));
        // An admin's network is not the new owner's, unless the caller has proved the address.
        if signup.granted_by.is_none() || user.is_verified_by_owner() {
            user.networks = networks_with_caller(app, request, &user).await?;
        }
        // Signed first: an unreadable secret must not leave an account behind a 503.
        let session = session::open(app, &user, &device).await?;
        if let Created::AddressTaken(holder) = app.users.create(&user).await? {
            return Ok(Creation::Taken(holder));
        }
        telemetry::audit("registered", &user.id);
        if user.role != Role::Customer {
            telemetry::audit_role(
                &user,
                signup.granted_by.as_ref().map_or("TRUST_CLIENT_ROLE", UserId::as_str),
            );
        }
        Ok(Creation::Made(session.into()))
    }
}

impl Creation {
    pub fn session(self) -> Result<Session, ApiError> {
        match self {
            Self::Made(session) => Ok(*session),
            Self::Taken(_) => Err(ApiError::EmailTaken),
        }
    }
}

//! Creates an account and signs it in: the last step of every way of signing up.

use super::authorize::AuthorizedSignup;
use super::form::SignupForm;
use crate::account::session::{self, AuthResponse};
use crate::account::{networks, two_factor};
use crate::app::App;
use crate::domain::fields::password::PasswordHash;
use crate::domain::history::{Action, Actor};
use crate::domain::outage::Outage;
use crate::domain::sessions::list::Sessions;
use crate::domain::user::{NewUser, Role, User, UserId};
use crate::store::Created;
use crate::telemetry::{self, Counted};
use crate::wire::client::Client;
use crate::wire::error::ApiError;

pub const REGISTERED: &str = "Registro exitoso";

/// Why no account was created. The cases differ in whether the request may still be a replay.
pub enum SignupError {
    /// The put found `holder` at the address. `hash` is the one that it would have stored.
    AddressTaken { holder: Box<User>, hash: Option<PasswordHash> },
    /// A check refused the request before the put, as the CAPTCHA does a replay's spent token.
    MayBeReplay(ApiError),
    /// Not even a replay gets past this.
    NoReplay(ApiError),
}

pub async fn create_account(
    app: &App,
    client: Client<'_>,
    signup: &AuthorizedSignup,
    hash: Option<PasswordHash>,
) -> Result<AuthResponse, SignupError> {
    let SignupForm { email, new_user, idempotency_key: key, .. } = &**signup;
    let hashed = NewUser { password_hash: hash, ..new_user.clone() };
    let mut user = User::new(email.clone(), hashed, signup.proof().clone(), &app.clock)?;
    let session = session::new_session(app, client).await?;
    user.sessions = Sessions::only(&session);
    user.idempotency =
        key.as_ref().map(|key| key.record(email, user.password_hash.as_ref(), &session));
    if let Some(admin) = &new_user.granted_by {
        let created = Action::Created { role: user.role };
        user.history.record(Actor::admin(admin, &app.clock).entry(&created)?);
    }
    if !signup.is_sent_by_admin() {
        user.networks.extend(networks::of_caller(app, client, &user).await?.into_iter().next());
    }
    // Sign before the put: an unreadable secret must not leave an account behind a 503.
    let auth = session::sign_token(app, &user, &session, two_factor::require_off(&user)?).await?;

    if let Created::AddressTaken(holder) = app.users.put_if_absent(&user).await? {
        let holder = holder.ok_or(ApiError::EmailTaken)?;
        return Err(SignupError::AddressTaken { holder, hash: user.password_hash });
    }

    telemetry::audit("registered", &user.id);
    telemetry::count(Counted::Signup { method: signup.proof().method() });
    if user.role != Role::Customer {
        let by = new_user.granted_by.as_ref().map_or("TRUST_CLIENT_ROLE", UserId::as_str);
        telemetry::audit_role(&user, by);
    }
    Ok(auth)
}

impl From<ApiError> for SignupError {
    fn from(error: ApiError) -> Self {
        Self::NoReplay(error)
    }
}

impl From<Outage> for SignupError {
    fn from(outage: Outage) -> Self {
        Self::NoReplay(outage.into())
    }
}

impl From<SignupError> for ApiError {
    fn from(error: SignupError) -> Self {
        match error {
            SignupError::AddressTaken { .. } => Self::EmailTaken,
            SignupError::MayBeReplay(error) | SignupError::NoReplay(error) => error,
        }
    }
}

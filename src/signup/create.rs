//! Creates an account and signs it in: the last step of every way of signing up.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use tokio::time::sleep;

use super::abuse_checks::Cleared;
use super::authorize::AuthorizedSignup;
use super::error::SignupError;
use super::form::SignupForm;
use super::invitation;
use crate::account::session::{self, AuthResponse};
use crate::account::{networks, two_factor};
use crate::app::App;
use crate::domain::fields::password::PasswordHash;
use crate::domain::history::{Action, Actor};
use crate::domain::sessions::list::Sessions;
use crate::domain::user::{NewUser, Role, User, UserId};
use crate::services::aws::ATTEMPT_LIMIT;
use crate::services::deadline;
use crate::store::Created;
use crate::telemetry::{self, Counted};
use crate::wire::client::Client;
use crate::wire::error::ApiError;

pub const REGISTERED: &str = "Registro exitoso";

/// The pauses before the three retries of a put that has failed.
const PAUSES: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(25))
    .with_max_times(3)
    .with_jitter();

/// An account that is ready to be put, and the reply that signs it in.
struct Draft {
    user: User,
    auth: AuthResponse,
}

/// One conditional put, unless that fails. A put that got no answer may still land, so each retry has a
/// new id and session. If a retry finds that an earlier put did land, that one is the account.
pub async fn create_account(
    app: &App,
    client: Client<'_>,
    signup: &AuthorizedSignup,
    hash: Option<PasswordHash>,
    _: Cleared,
) -> Result<AuthResponse, SignupError> {
    let mut failed: Vec<Draft> = Vec::new();
    let mut pauses = PAUSES.build();
    let created = loop {
        let draft = draft(app, client, signup, hash.clone()).await?;
        match app.users.put_if_absent(&draft.user).await {
            Ok(Created::Yes) => break draft,
            Ok(Created::AddressTaken(holder)) => {
                let holder = holder.ok_or(ApiError::EmailTaken)?;
                match failed.into_iter().find(|earlier| earlier.user.id == holder.id) {
                    Some(landed) => break landed,
                    None => return Err(SignupError::AddressTaken { holder, hash }),
                }
            }
            Err(outage) => {
                let may_retry = outage.transient && deadline::left() > ATTEMPT_LIMIT;
                match pauses.next() {
                    Some(pause) if may_retry => sleep(pause).await,
                    _ => return Err(outage.into()),
                }
                failed.push(draft);
            }
        }
    };
    report(signup, &created.user);
    invitation::spend_if_accepted_by_google(app, signup).await;
    Ok(created.auth)
}

/// The token is signed before the put, so that an unreadable secret leaves no account behind a 503.
async fn draft(
    app: &App,
    client: Client<'_>,
    signup: &AuthorizedSignup,
    hash: Option<PasswordHash>,
) -> Result<Draft, ApiError> {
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
    let auth = session::sign_token(app, &user, &session, two_factor::require_off(&user)?).await?;
    Ok(Draft { user, auth })
}

fn report(signup: &AuthorizedSignup, user: &User) {
    telemetry::audit("registered", &user.id);
    telemetry::count(Counted::Signup { method: signup.proof().method() });
    if user.role != Role::Customer {
        let admin = signup.new_user.granted_by.as_ref();
        telemetry::audit_role(user, admin.map_or("TRUST_CLIENT_ROLE", UserId::as_str));
    }
}

//! Signing up and signing in with a Google or Firebase ID token.

use crate::account::create::{REGISTERED, create_account};
use crate::account::identity::identify;
use crate::account::registration::Registration;
use crate::account::session::{self, SIGNED_IN};
use crate::account::{imported, two_factor};
use crate::app::App;
use crate::domain::fields::name::Name;
use crate::domain::fields::text;
use crate::domain::sessions::token::SecondFactor;
use crate::domain::user::{GoogleIdentity, NewUser, Proof, Role, User};
use crate::services::mail::Notice;
use crate::store::Link;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn register(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let mut fields = request.fields()?;
    let id_token = fields.required("idToken", text::parse);
    let first_name = fields.optional("firstName", Name::parse_copied);
    let last_name = fields.optional("lastName", Name::parse_copied);
    let google = identify(app, &fields.finish(id_token)?).await?;

    let new_user = NewUser {
        first_name: first_name.unwrap_or_default().or(google.first_name),
        last_name: last_name.unwrap_or_default().or(google.last_name),
        phone: None,
        role: Role::Customer,
        granted_by: None,
        password_hash: None,
    };
    let (email, proof) = (google.email, Proof::Google(Some(google.id)));
    imported::refuse_alias(&app.users, &email, &proof).await?;
    let registration = Registration::new(email, new_user, proof);
    Ok(reply::created(REGISTERED, create_account(app, request, &registration, None).await?))
}

pub async fn login(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let google = identify(app, &request.fields()?.only("idToken", text::parse)?).await?;

    // Linking fails if the account changed since we read it, usually through a double click. So try
    // twice.
    let mut passed = None;
    for _ in 0..2 {
        let (user, had_placeholder) = find(app, &google).await?;
        // The first round has spent the two-factor code, so the second must not ask for it again.
        let secret = user.two_factor.as_ref().map(|it| it.secret.clone());
        let factor = if secret.is_some() && secret == passed {
            SecondFactor::Otp
        } else {
            two_factor::require(app, request, &user).await?
        };
        passed = secret;
        if let Some(user) = link(app, user, had_placeholder, &google).await? {
            let auth = session::sign_in(app, request, &user, factor, None).await?;
            return Ok(reply::ok(SIGNED_IN, auth));
        }
    }
    Err(ApiError::GoogleLinkRefused)
}

/// The account that this Google user may enter, and whether it still has the old backend's
/// placeholder password.
async fn find(app: &App, google: &GoogleIdentity) -> Result<(User, bool), ApiError> {
    let user = imported::find_for_google(&app.users, &google.email).await?;
    let user = user.ok_or(ApiError::UserNotFound)?;
    let had_placeholder = imported::awaits_google(app, &user).await?;
    if !had_placeholder && !user.accepts(google) {
        return Err(ApiError::GoogleLinkRefused);
    }
    Ok((user, had_placeholder))
}

/// Links the account on a first visit. `None` if the account has changed since it was read.
async fn link(
    app: &App,
    user: User,
    had_placeholder: bool,
    google: &GoogleIdentity,
) -> Result<Option<User>, ApiError> {
    if user.google_id.is_some() || !user.is_active {
        return Ok(Some(user));
    }
    // With TRUST_CLIENT_PROVIDER on, an address that someone merely claimed counts as verified.
    let trusted =
        user.is_verified_by_owner() || user.is_email_verified && app.policy.trust_client_provider;
    let link = match (trusted, had_placeholder) {
        (false, _) => Link::TakesOver,
        (true, true) => Link::DropsPlaceholder,
        (true, false) => Link::KeepsPassword,
    };
    let Some(linked) = app.users.link_google(&user, &google.id, link).await? else {
        return Ok(None);
    };
    telemetry::audit("google_linked", &linked.id);
    if link == Link::TakesOver && user.credential().is_some() && !had_placeholder {
        app.mailer.notify(&linked, Notice::PasswordEndedByGoogle).await;
    }
    Ok(Some(linked))
}

//! Signing up and signing in with a Google or Firebase ID token.

use crate::account::authorize::authorize;
use crate::account::create::{REGISTERED, create_account};
use crate::account::identity::identify;
use crate::account::session::{self, SIGNED_IN};
use crate::account::signup_form::SignupForm;
use crate::account::two_factor::{self, OtpField};
use crate::account::{consent, imported};
use crate::app::App;
use crate::domain::fields::name::Name;
use crate::domain::fields::text;
use crate::domain::user::{GoogleIdentity, NewUser, Proof, User};
use crate::services::mail::Notice;
use crate::store::Link;
use crate::telemetry;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn register(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, mut fields) = (request.client(), request.fields()?);
    let id_token = fields.required("idToken", text::parse);
    let first_name = fields.optional("firstName", Name::parse_copied);
    let last_name = fields.optional("lastName", Name::parse_copied);
    let consents = consent::of_signup(app, client, &mut fields);
    let google = identify(app, &fields.finish(id_token)?).await?;

    let first_name = first_name.unwrap_or_default().or(google.first_name);
    let last_name = last_name.unwrap_or_default().or(google.last_name);
    let new_user = NewUser { consents, ..NewUser::named(first_name, last_name) };
    let form = SignupForm::proven(google.email, new_user, Proof::Google(google.id));
    let signup = authorize(app, client, form).await?;
    imported::refuse_alias(&app.users, &signup.email, &signup.proof).await?;
    Ok(reply::created(REGISTERED, create_account(app, client, &signup, None).await?))
}

pub async fn login(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let fields = request.fields()?;
    let otp = OtpField::read(&fields);
    let google = identify(app, &fields.only("idToken", text::parse)?).await?;

    // Linking fails if the account changed since we read it, usually through a double click. So try
    // twice.
    let mut first_round = None;
    for _ in 0..2 {
        let (user, had_placeholder) = find(app, &google).await?;
        // The first round has spent the two-factor code, so the second must not ask for it again.
        let secret = user.two_factor.as_ref().map(|it| it.secret.clone());
        let passed = match first_round {
            Some((checked, passed)) if checked == secret && user.is_active => passed,
            _ => two_factor::require(app, &user, &otp).await?,
        };
        first_round = Some((secret, passed.clone()));
        if let Some(user) = link(app, user, had_placeholder, &google).await? {
            let auth = session::sign_in(app, request.client(), &user, passed, None).await?;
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
    if user.google_id.is_some() {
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

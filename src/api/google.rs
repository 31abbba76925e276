//! Signing up and signing in with a Google or Firebase ID token.

use crate::account::session::{self, SIGNED_IN};
use crate::account::two_factor::OtpField;
use crate::account::{consent, identity, imported, password};
use crate::app::App;
use crate::domain::fields::name::Name;
use crate::domain::fields::password::Password;
use crate::domain::fields::text;
use crate::domain::survival::Event;
use crate::domain::user::{GoogleIdentity, NewUser, User};
use crate::services::mail::{DATA_ERASED, Notice};
use crate::signup::authorize::authorize;
use crate::signup::create::{REGISTERED, create_account};
use crate::signup::form::SignupForm;
use crate::store::{Link, SignIn};
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const WRONG_PASSWORD: &str =
    "La contraseña no es correcta; escríbela de nuevo, o restablécela antes de vincular Google";

pub async fn register(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, mut fields) = (request.client(), request.fields()?);
    let id_token = fields.required("idToken", text::parse);
    let first_name = fields.optional("firstName", Name::parse_copied);
    let last_name = fields.optional("lastName", Name::parse_copied);
    let consents = consent::of_signup(app, client, &mut fields);
    let google = identify(app, &fields.finish(id_token)?).await?;

    let first_name = first_name.unwrap_or_default().or(google.first_name.clone());
    let last_name = last_name.unwrap_or_default().or(google.last_name.clone());
    let new_user = NewUser { consents, ..NewUser::named(first_name, last_name) };
    let form = SignupForm::by_google(google, new_user);
    let signup = authorize(app, client, form).await?;
    imported::refuse_alias(&app.users, &signup.email, signup.proof()).await?;
    Ok(reply::created(REGISTERED, create_account(app, client, &signup, None).await?))
}

pub async fn login(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, mut fields) = (request.client(), request.fields()?);
    let otp = OtpField::read(&fields);
    let password = fields.optional("password", Password::parse);
    let google = identify(app, &fields.only("idToken", text::parse)?).await?;

    // The write fails if the account changed since we read it, usually through a double click. So
    // try twice.
    for _ in 0..2 {
        let user = find(app, &google).await?;
        let link = link(app, client, &user, &google, password.as_ref()).await?;
        let sign_in = SignIn { link, ..session::new_sign_in(app, client, &user).await? };
        if let Some((after, auth)) = session::sign_in(app, &user, &sign_in, &otp).await? {
            return Ok(reply::ok(&report(app, &user, &after, sign_in.link).await, auth));
        }
    }
    Err(ApiError::SignInOvertaken)
}

async fn identify(app: &App, id_token: &str) -> Result<GoogleIdentity, ApiError> {
    identity::google_user(app, id_token).await?.ok_or(ApiError::InvalidIdToken)
}

/// The account that is linked to this Google user, whose address may have changed at Google. Or else
/// the account at that address.
async fn find(app: &App, google: &GoogleIdentity) -> Result<User, ApiError> {
    match imported::find_for_google(&app.users, &google.email).await? {
        Some(user) if user.google_id.as_ref() == Some(&google.id) => Ok(user),
        at_address => {
            let linked = app.users.find_by_google_id(&google.id).await?;
            linked.or(at_address).ok_or(ApiError::UserNotFound)
        }
    }
}

/// Decides whether this Google user may enter, and what that changes in the account, if anything.
async fn link(
    app: &App,
    client: Client<'_>,
    user: &User,
    google: &GoogleIdentity,
    password: Option<&Password>,
) -> Result<Option<Link>, ApiError> {
    let drops_placeholder = imported::awaits_google(app, user).await?;
    if !drops_placeholder && !user.accepts(google) {
        let password = password.ok_or(ApiError::GoogleLinkRefused)?;
        if !password::is_right(app, client, user, password).await? {
            return Err(ApiError::InvalidCredentials.with_message(WRONG_PASSWORD));
        }
    }

    // Where Google does not run the mailbox, it proves as much as a sign-up with it would have.
    let was_claimed = user.awaits_google && user.imported_as.is_none();
    let is_proof = google.authoritative && user.has_address_of(google) || was_claimed;
    let proves_mailbox = is_proof && !user.mailbox_proved;
    let takes_over = proves_mailbox && !(was_claimed && app.policy.trust_client_provider);
    let is_new = proves_mailbox || user.google_id.as_ref() != Some(&google.id);
    Ok(is_new.then(|| Link {
        google_id: google.id.clone(),
        proves_mailbox,
        takes_over,
        drops_placeholder,
    }))
}

/// Tells the user what a link has erased, and returns the reply's message.
async fn report(app: &App, before: &User, after: &User, link: Option<Link>) -> String {
    let Some(link) = link else { return SIGNED_IN.to_owned() };
    telemetry::audit("google_linked", &after.id);
    let erased_data = link.takes_over && Event::GoogleTakeover.erases_data_of(before);
    let erased_password =
        link.takes_over && before.credential().is_some() && !link.drops_placeholder;
    if erased_password || erased_data {
        app.mailer.notify(after, Notice::PasswordErasedByGoogle { erased_data }).await;
    }
    if erased_data { format!("{SIGNED_IN}. {DATA_ERASED}") } else { SIGNED_IN.to_owned() }
}

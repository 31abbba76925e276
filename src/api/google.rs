//! Signing in with a Google or Firebase ID token.

use crate::account::session::{self, SIGNED_IN};
use crate::account::two_factor::OtpField;
use crate::account::{identity, imported, password};
use crate::app::App;
use crate::domain::fields::password::Password;
use crate::domain::fields::text;
use crate::domain::user::{GoogleIdentity, User};
use crate::services::mail::Notice;
use crate::store::{Link, SignIn};
use crate::telemetry;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

const WRONG_PASSWORD: &str =
    "La contraseña no es correcta; escríbela de nuevo, o restablécela antes de vincular Google";

pub async fn login(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, mut fields) = (request.client(), request.fields()?);
    let otp = OtpField::read(&fields);
    let password = fields.optional("password", Password::parse);
    let google = identity::require_google_user(app, &fields.only("idToken", text::parse)?).await?;

    // The write fails if the account changed since we read it, usually through a double click. So
    // try twice.
    for _ in 0..2 {
        let user = find(app, &google).await?;
        let link = link(app, client, &user, &google, password.as_ref()).await?;
        let sign_in = SignIn { link, ..session::new_sign_in(app, client, &user).await? };
        if let Some((after, auth)) = session::sign_in(app, &user, &sign_in, &otp).await? {
            if let Some(link) = &sign_in.link {
                report_link(app, &user, &after, link).await;
            }
            return Ok(reply::ok(SIGNED_IN, auth));
        }
    }
    Err(ApiError::SignInOvertaken)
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

/// Decides whether this Google user may sign in to the account, and what that changes in it. `None` if
/// the account is linked already, and stays as it is.
async fn link(
    app: &App,
    client: Client<'_>,
    user: &User,
    google: &GoogleIdentity,
    password: Option<&Password>,
) -> Result<Option<Link>, ApiError> {
    let drops_placeholder = imported::awaits_google(app, user).await?;
    if !drops_placeholder && !user.accepts(google) {
        require_password(app, client, user, password).await?;
    }

    let runs_its_mailbox = google.runs_mailbox && user.has_address_of(google);
    let proves_mailbox = runs_its_mailbox && !user.mailbox_proved;
    // Someone claimed this account for a Google user, with `provider: "google"` and no proof.
    let confirms_claim = user.awaits_google && user.imported_as.is_none() && !user.mailbox_proved;
    let confirms_address = proves_mailbox || confirms_claim;
    let is_linked = user.google_id.as_ref() == Some(&google.id);
    if is_linked && !confirms_address {
        return Ok(None);
    }

    // With this switch the claim is taken to be the user's own, and so is the password.
    let is_trusted_claim = confirms_claim && app.policy.trust_client_provider;
    Ok(Some(Link {
        google_id: google.id.clone(),
        confirms_address,
        proves_mailbox,
        takes_over: confirms_address && !is_trusted_claim && !user.belongs_to(google),
        drops_placeholder,
    }))
}

async fn require_password(
    app: &App,
    client: Client<'_>,
    user: &User,
    password: Option<&Password>,
) -> Result<(), ApiError> {
    let password = password.ok_or(ApiError::GoogleLinkRefused)?;
    let Some(attempt) = password::check(app, client, user, password).await? else {
        return Err(ApiError::InvalidCredentials.with_message(WRONG_PASSWORD));
    };
    attempt.clear_count().await;
    Ok(())
}

/// Logs the link. After a takeover it also tells the user, if someone else can have used the account.
async fn report_link(app: &App, before: &User, after: &User, link: &Link) {
    telemetry::audit("google_linked", &after.id);
    let had_password = before.credential().is_some() && !link.drops_placeholder;
    if link.takes_over && (had_password || before.may_be_squatted) {
        app.mailer.notify(after, Notice::PasswordErasedByGoogle).await;
    }
}

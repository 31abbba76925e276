//! Signing up with a Google or Firebase ID token.

use super::abuse_checks::Cleared;
use super::authorize::authorize;
use super::create::{REGISTERED, create_account};
use super::form::SignupForm;
use crate::account::{consent, identity, imported};
use crate::app::App;
use crate::domain::fields::name::Name;
use crate::domain::fields::text;
use crate::domain::user::NewUser;
use crate::wire::error::ApiError;
use crate::wire::reply::{self, Reply};
use crate::wire::request::Request;

pub async fn register(app: &App, request: &Request) -> Result<Reply, ApiError> {
    let (client, mut fields) = (request.client(), request.fields()?);
    let id_token = fields.required("idToken", text::parse);
    let first_name = fields.optional("firstName", Name::parse_copied);
    let last_name = fields.optional("lastName", Name::parse_copied);
    let consents = consent::of_signup(app, client, &mut fields);
    let google = identity::require_google_user(app, &fields.finish(id_token)?).await?;

    let first_name = first_name.unwrap_or_default().or(google.first_name.clone());
    let last_name = last_name.unwrap_or_default().or(google.last_name.clone());
    let new_user = NewUser { consents, ..NewUser::named(first_name, last_name) };
    let cleared = Cleared::by_google(&google);
    let form = SignupForm::by_google(google, new_user);
    let signup = authorize(app, client, form).await?;
    imported::refuse_alias(&app.users, &signup.email, signup.proof()).await?;
    let auth = create_account(app, client, &signup, None, cleared).await?;
    Ok(reply::created(REGISTERED, auth))
}

//! The password that a user sends with a mailed code, in place of one that an admin chose.

use super::{breaches, session};
use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::sign_in::credential::Credential;
use crate::domain::user::User;
use crate::store::SignIn;
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

const FIELD: &str = "password";
const SET_ONE: &str = "Para volver a entrar, crea tu contraseña con «Olvidé mi contraseña»";

/// Reads `password`, but only if someone else chose the account's present one.
pub fn read(fields: &mut Fields, user: &User) -> Option<Password> {
    if user.password_by_another { fields.optional(FIELD, Password::parse_new) } else { None }
}

/// The new session and password that are stored when a signed-in user enters a mailed code.
pub async fn prepare_sign_in(
    app: &App,
    client: Client<'_>,
    user: &User,
    own: Option<&Password>,
) -> Result<SignIn, ApiError> {
    let credential = hash(app, own, user.credential()).await?.map(Credential::Ours);
    Ok(SignIn { credential, ..session::new_sign_in(app, client, user).await? })
}

/// Hashes the user's own password. It must differ from `replaced`, which the other person knows.
pub async fn hash(
    app: &App,
    own: Option<&Password>,
    replaced: Option<Credential>,
) -> Result<Option<PasswordHash>, ApiError> {
    let Some(own) = own else { return Ok(None) };
    let permit = app.hasher.reserve()?;
    if replaced.is_some() && permit.verify(own, replaced).await? {
        let rule = "es la que eligió otra persona; escribe una que solo tú conozcas";
        return Err(ApiError::field(FIELD, ValidationError::new("UNCHANGED", rule)));
    }
    breaches::hash_unless_listed(app, permit, FIELD, own).await.map(Some)
}

/// Tells a user who is left without a password how to get one.
pub fn with_advice(message: &str, is_left_without: bool) -> String {
    if is_left_without { format!("{message}. {SET_ONE}") } else { message.to_owned() }
}

//! Checks who the caller is: by a Google ID token, or by the password again before a sensitive
//! change.

use super::password;
use crate::app::App;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::fields::password::Password;
use crate::domain::fields::text;
use crate::domain::user::{GoogleIdentity, User};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

const RECENTLY: Seconds = 5 * MINUTE;

pub async fn identify(app: &App, id_token: &str) -> Result<GoogleIdentity, ApiError> {
    app.google.verify(id_token, app.clock.now()).await?.ok_or(ApiError::InvalidIdToken)
}

/// What a caller gives, beside a token, before a sensitive change.
pub enum Confirmation {
    Password(Password),
    IdToken(String),
}

impl Confirmation {
    /// This finishes `fields`, so it also reports their earlier errors.
    pub fn read(fields: Fields) -> Result<Self, ApiError> {
        if fields.get("password").is_none() && fields.get("idToken").is_some() {
            return fields.only("idToken", text::parse).map(Self::IdToken);
        }
        fields.only("password", Password::parse).map(Self::Password)
    }

    /// Requires the password, or else a recent Google sign-in. A wrong password gets `wrong`.
    pub async fn check(
        &self,
        app: &App,
        client: Client<'_>,
        user: &User,
        wrong: ApiError,
    ) -> Result<(), ApiError> {
        match self {
            Self::Password(given) => password::confirm(app, client, user, given, wrong).await,
            Self::IdToken(token) => confirm(app, user, token).await,
        }
    }
}

/// Requires a sign-in of the last minutes. A valid ID token is not enough, since a browser that was
/// left signed in renews it for ever.
async fn confirm(app: &App, user: &User, id_token: &str) -> Result<(), ApiError> {
    let google = identify(app, id_token).await?;
    if !user.accepts(&google) {
        return Err(ApiError::InvalidIdToken);
    }
    if google.signed_in_at.is_none_or(|at| at.saturating_add(RECENTLY) < app.clock.now()) {
        return Err(ApiError::InvalidIdToken.with_message("Por seguridad, inicia sesión con Google de nuevo y repite este paso antes de 5 minutos"));
    }
    Ok(())
}

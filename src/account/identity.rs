//! Checks who the caller is: by a Google ID token, or by the password again before a sensitive
//! change.

use super::password::{self, Confirmed};
use crate::app::App;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::fields::password::Password;
use crate::domain::fields::text;
use crate::domain::user::{GoogleIdentity, User};
use crate::wire::client::Client;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

/// How old a Google sign-in may be. A valid ID token is not enough, since a browser that was left
/// signed in renews it for ever.
const TO_SIGN_IN: Seconds = 15 * MINUTE;
const TO_CONFIRM: Seconds = 5 * MINUTE;

const TOO_OLD_TO_SIGN_IN: &str =
    "Tu inicio de sesión con Google ha caducado; inicia sesión con Google de nuevo";
const TOO_OLD_TO_CONFIRM: &str =
    "Por seguridad, inicia sesión con Google de nuevo y repite este paso antes de 5 minutos";

/// Whom a token names, for a sign-in or a sign-up. `None` if it is no valid token.
pub async fn google_user(app: &App, id_token: &str) -> Result<Option<GoogleIdentity>, ApiError> {
    let now = app.clock.now();
    match app.google.verify(id_token, now).await? {
        Some(google) if !google.signed_in_within(TO_SIGN_IN, now) => {
            Err(ApiError::InvalidIdToken.with_message(TOO_OLD_TO_SIGN_IN))
        }
        google => Ok(google),
    }
}

pub async fn require_google_user(app: &App, id_token: &str) -> Result<GoogleIdentity, ApiError> {
    google_user(app, id_token).await?.ok_or(ApiError::InvalidIdToken)
}

/// What a caller gives, beside a token, before a sensitive change.
pub enum Confirmation {
    Password(Password),
    IdToken(String),
}

impl Confirmation {
    /// Reads `password`, or `idToken` if only that was sent.
    pub fn read(fields: &mut Fields) -> Option<Self> {
        if fields.get("password").is_none() && fields.get("idToken").is_some() {
            return fields.required("idToken", text::parse).map(Self::IdToken);
        }
        fields.required("password", Password::parse).map(Self::Password)
    }

    /// Requires the password, or else a recent Google sign-in.
    pub async fn check<'a>(
        &self,
        app: &'a App,
        client: Client<'_>,
        user: &'a User,
    ) -> Result<Confirmed<'a>, ApiError> {
        match self {
            Self::Password(given) => password::confirm(app, client, user, given).await,
            Self::IdToken(token) => {
                confirm_by_google(app, user, token).await?;
                Ok(Confirmed::without_a_password())
            }
        }
    }
}

async fn confirm_by_google(app: &App, user: &User, id_token: &str) -> Result<(), ApiError> {
    let now = app.clock.now();
    let google = app.google.verify(id_token, now).await?.ok_or(ApiError::WrongIdToken)?;
    if !user.accepts(&google) {
        return Err(ApiError::WrongIdToken);
    }
    if !google.signed_in_within(TO_CONFIRM, now) {
        return Err(ApiError::WrongIdToken.with_message(TOO_OLD_TO_CONFIRM));
    }
    Ok(())
}

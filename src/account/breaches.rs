//! Refuses a new password that appears in the list of breached passwords.

use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::outage::Outage;
use crate::services::hasher::HashPermit;
use crate::wire::error::ApiError;

const RULE: &str =
    "ha aparecido en filtraciones de otros sitios; elige otra que no uses en ninguno";

/// Accepts the password if the list cannot be reached: sign-up must not depend on it.
pub async fn refuse_listed(
    app: &App,
    field: &'static str,
    password: &Password,
) -> Result<(), ApiError> {
    let Some(pwned) = &app.pwned else { return Ok(()) };
    let is_listed = pwned.lists(password).await.inspect_err(Outage::log).unwrap_or(false);
    if is_listed {
        return Err(ApiError::field(field, ValidationError::new("BREACHED", RULE)));
    }
    Ok(())
}

/// Asks the list during the hash, so that it adds no waiting.
pub async fn hash_unless_listed(
    app: &App,
    permit: HashPermit<'_>,
    field: &'static str,
    password: &Password,
) -> Result<PasswordHash, ApiError> {
    let hashing = async { Ok(permit.hash(password).await?) };
    let (hash, ()) = tokio::try_join!(biased; hashing, refuse_listed(app, field, password))?;
    Ok(hash)
}

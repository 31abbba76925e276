//! Refuses a new password that appears in the list of breached passwords.

use crate::app::App;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::password::{Password, PasswordHash};
use crate::domain::outage::Outage;
use crate::services::hasher::HashPermit;
use crate::services::speculation::run_with_check;
use crate::wire::error::ApiError;

const RULE: &str =
    "ha aparecido en filtraciones de otros sitios; elige otra que no uses en ninguno";

/// Accepts the password if the list cannot be reached: sign-up must not depend on it.
pub async fn refuse_listed(
    app: &App,
    field: &'static str,
    password: &Password,
) -> Result<(), ApiError> {
    match &app.pwned {
        Some(pwned) if pwned.lists(password).await.inspect_err(Outage::log).unwrap_or(false) => {
            Err(ApiError::field(field, ValidationError::new("BREACHED", RULE)))
        }
        _ => Ok(()),
    }
}

/// Asks the list during the hash, so that it adds no waiting.
pub async fn hash_unless_listed(
    app: &App,
    permit: HashPermit<'_>,
    field: &'static str,
    password: &Password,
) -> Result<PasswordHash, ApiError> {
    run_with_check(refuse_listed(app, field, password), true, async {
        Ok(permit.hash(password).await?)
    })
    .await
}

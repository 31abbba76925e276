//! The rules for an address that an account is about to get. They do not apply to an address that it has already.

use crate::app::App;
use crate::domain::fields::email::Email;
use crate::domain::fields::{mail_domain, text, typos};
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

/// Reads an address that a person has typed. A likely typo is refused only if the client asks for
/// that, since it must then let the user insist.
pub fn read(fields: &mut Fields, field: &'static str) -> Option<Email> {
    let checks_typos = fields.optional("checkEmailTypos", text::parse_flag).unwrap_or(false);
    fields.required(field, |raw| {
        let email = typos::parse_typed(raw)?;
        typos::refuse_impossible(&email)?;
        if checks_typos {
            typos::refuse_likely_typo(&email)?;
        }
        Ok(email)
    })
}

/// Check this again when a mailed code comes back: the domain may have been blocked since.
pub fn refuse_blocked(app: &App, field: &'static str, email: &Email) -> Result<(), ApiError> {
    mail_domain::refuse_blocked(&app.policy.blocked_domains, email)
        .map_err(|error| ApiError::field(field, error))
}

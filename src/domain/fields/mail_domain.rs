//! A mail domain that the operator names, to block it or to list its accounts.

use super::email::{Email, ascii_domain};
use super::error::ValidationError;

/// In lowercase Punycode, as addresses have it.
#[derive(Clone)]
pub struct MailDomain(String);

impl MailDomain {
    /// A leading `@` is allowed, since people write it.
    pub fn parse(text: &str) -> Option<Self> {
        ascii_domain(text.trim().trim_start_matches('@')).map(Self)
    }

    /// Whether the address is at this domain, or at a subdomain of it.
    pub fn has(&self, email: &Email) -> bool {
        email
            .domain()
            .strip_suffix(&self.0)
            .is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
    }
}

pub fn refuse_blocked(blocked: &[MailDomain], email: &Email) -> Result<(), ValidationError> {
    if blocked.iter().any(|domain| domain.has(email)) {
        let rule = "es de un dominio que no aceptamos; usa otro";
        return Err(ValidationError::new("BLOCKED_DOMAIN", rule));
    }
    Ok(())
}

//! Turns a column of `domain::revocation` into a change of the stored item.

use super::expression::Change;
use crate::domain::outage::Outage;
use crate::domain::revocation::{Event, Kind};
use crate::domain::sessions::list::Sessions;
use crate::domain::stamp::Stamp;
use crate::domain::user::User;

/// Revokes all that `event` does. The caller then sets what replaces it, such as a new password.
pub(super) fn revoking(event: Event, user: &User) -> Result<Change, Outage> {
    let stamp = Stamp::generate()?;
    let mut change = Change::default();
    for &kind in Kind::ALL.iter().filter(|&&kind| event.revokes(kind, user)) {
        change = match kind {
            Kind::Sessions => change.set("stamp", &stamp).set("sessions", Sessions::default()),
            Kind::Password => change.remove("passwordHash").remove("importedHash"),
            Kind::GoogleLink => change.remove("googleId").set("awaitsGoogle", false),
            Kind::TwoFactor => change.remove("twoStep"),
            Kind::KnownNetworks => change.remove("networks"),
            Kind::IdempotencyKey => change.remove("receipt"),
            Kind::Grants => change.set("grantStamp", &stamp),
            Kind::MailboxCodes => change.set("resetStamp", &stamp),
        };
    }
    Ok(change)
}

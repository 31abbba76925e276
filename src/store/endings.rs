//! Turns a column of `domain::survival` into a change of the stored item.

use aws_sdk_dynamodb::types::AttributeValue;

use super::expression::{Change, FALSE, text};
use crate::domain::fields::fitness::MEDICAL_CONDITIONS;
use crate::domain::outage::Outage;
use crate::domain::stamp::Stamp;
use crate::domain::survival::{Event, Kind};
use crate::domain::user::User;

/// Ends all that `event` ends. The caller then sets what replaces it, such as a new password.
pub(super) fn ending(event: Event, user: &User) -> Result<Change, Outage> {
    let stamp = Stamp::generate()?;
    let restamp = |change: Change, name| change.set(name, text(stamp.as_str()));
    let mut change = Change::default();
    for &kind in Kind::ALL.iter().filter(|&&kind| event.ends(kind, user)) {
        change = match kind {
            Kind::Sessions => {
                restamp(change, "stamp").set("sessions", AttributeValue::M([].into()))
            }
            Kind::Password => change.remove("passwordHash").remove("importedHash"),
            Kind::GoogleLink => change.remove("googleId").set("awaitsGoogle", FALSE),
            Kind::TwoFactor => change.remove("twoStep"),
            Kind::KnownNetworks => change.remove("networks"),
            Kind::IdempotencyKey => change.remove("receipt"),
            Kind::Grants => restamp(change, "grantStamp"),
            Kind::MailboxCodes => restamp(change, "resetStamp"),
            Kind::PersonalData => change
                .remove("consents")
                .remove("phone")
                .remove(&format!("fitnessProfile.{MEDICAL_CONDITIONS}")),
        };
    }
    Ok(change)
}

//! Turns a column of `domain::survival` into a change of the stored item.

use super::expression::{Change, number, text};
use super::table::FORMAT_VERSION;
use super::users::Users;
use crate::domain::outage::Outage;
use crate::domain::sessions::list::{Session, SessionList};
use crate::domain::stamp::Stamp;
use crate::domain::survival::{Event, Kind};
use crate::domain::user::User;

impl Users {
    /// Ends all that `event` ends. The caller then sets what replaces it, such as a new password.
    /// `next` is the session that the caller gets in place of the ended ones, if any.
    pub(super) fn ending(
        &self,
        event: Event,
        user: &User,
        next: Option<&Session>,
    ) -> Result<Change, Outage> {
        let stamp = Stamp::generate()?;
        let restamp = |change: Change, name| change.set(name, text(stamp.as_str()));
        let mut change = Change::default();
        for &kind in Kind::ALL.iter().filter(|&&kind| event.ends(kind, user)) {
            change = match kind {
                Kind::Tokens => restamp(change, "stamp")
                    .set("devices", self.0.attribute(&SessionList::new(&stamp, next))?),
                Kind::Password => change.remove("passwordHash"),
                Kind::ImportedHash => change.remove("importedHash"),
                Kind::GoogleLink => change.remove("googleId"),
                Kind::TwoFactor => {
                    change.remove("twoStep").set("formatVersion", number(FORMAT_VERSION))
                }
                Kind::KnownNetworks => change.remove("networks"),
                Kind::IdempotencyKey => change.remove("receipt"),
                Kind::Invitations => restamp(change, "grantStamp"),
                Kind::ResetCode => restamp(change, "resetStamp"),
                Kind::EmailChangeCode => restamp(change, "passwordStamp"),
                Kind::VerificationCode => restamp(change, "addressStamp"),
                Kind::Consents => change.remove("consents"),
            };
        }
        Ok(change)
    }
}

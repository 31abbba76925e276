//! An account as the users table stores it.

pub(super) mod ids;
pub(super) mod kinds;
mod new_user;
mod proof;

use serde::{Deserialize, Serialize};
use serde_json::Number;

pub use self::ids::UserId;
pub use self::kinds::{Provider, Role};
pub use self::new_user::NewUser;
pub use self::proof::{GoogleIdentity, Proof};
use super::clock::{Clock, Seconds};
use super::consent::Consents;
use super::fields::email::Email;
use super::fields::fitness::FitnessProfile;
use super::fields::name::Name;
use super::fields::password::PasswordHash;
use super::fields::phone::Phone;
use super::history::History;
use super::imported::password::ImportedHash;
use super::outage::Outage;
use super::sessions::credential::Credential;
use super::sessions::idempotency::IdempotencyRecord;
use super::sessions::list::SessionList;
use super::sessions::logouts::{Logouts, TokenId};
use super::sessions::network::NetworkDigest;
use super::sessions::two_factor::TwoFactor;
use super::stamp::Stamp;

const NETWORKS_REMEMBERED: usize = 5;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: UserId,
    pub email: Email,
    pub first_name: Name,
    pub last_name: Name,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phone: Option<Phone>,
    pub role: Role,
    pub provider: Provider,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_hash: Option<PasswordHash>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub google_id: Option<String>,
    /// Tokens and the lockout are tied to it. `survival` says when each stamp is replaced.
    pub stamp: Stamp,
    /// Set once the account has moved. Every mailed code is tied to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address_stamp: Option<Stamp>,
    /// An email-change code is tied to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password_stamp: Option<Stamp>,
    /// A reset code is tied to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reset_stamp: Option<Stamp>,
    /// The invitations that the account has sent, as an admin, are tied to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grant_stamp: Option<Stamp>,
    /// Replaced when the last recovery code is spent. The session that it opens carries a copy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recovery_stamp: Option<Stamp>,
    pub is_active: bool,
    pub is_email_verified: bool,
    pub fitness_profile: FitnessProfile,
    pub customer_level: String,
    pub total_orders: u64,
    pub total_spent: Number,
    pub loyalty_points: u64,
    pub created_at: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_login: Option<String>,
    /// The networks from which the owner has signed in, latest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub networks: Vec<NetworkDigest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logouts: Option<Logouts>,
    #[serde(rename = "receipt", skip_serializing_if = "Option::is_none")]
    pub idempotency: Option<IdempotencyRecord>,
    #[serde(rename = "devices", skip_serializing_if = "Option::is_none")]
    pub sessions: Option<SessionList>,
    #[serde(rename = "twoStep", skip_serializing_if = "Option::is_none")]
    pub two_factor: Option<TwoFactor>,
    #[serde(default, skip_serializing_if = "History::is_empty")]
    pub history: History,
    #[serde(default, skip_serializing_if = "Consents::is_empty")]
    pub consents: Consents,
    /// The address that the old backend had.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imported_as: Option<Email>,
    /// Kept apart from `password_hash`, which is checked without refusing the old backend's
    /// placeholder password.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imported_hash: Option<ImportedHash>,
}

impl User {
    pub fn new(
        email: Email,
        new_user: NewUser,
        proof: Proof,
        clock: &Clock,
    ) -> Result<Self, Outage> {
        let (provider, is_email_verified, google_id) = match proof {
            Proof::None => (Provider::Local, false, None),
            Proof::MailedCode => (Provider::Local, true, None),
            Proof::Google(id) => (Provider::Google, true, Some(id)),
            Proof::ClaimedGoogle => (Provider::Google, true, None),
        };
        Ok(Self {
            id: UserId::generate()?,
            email,
            first_name: new_user.first_name,
            last_name: new_user.last_name,
            phone: new_user.phone,
            role: new_user.role,
            provider,
            password_hash: new_user.password_hash,
            google_id,
            stamp: Stamp::generate()?,
            address_stamp: None,
            password_stamp: None,
            reset_stamp: None,
            grant_stamp: None,
            recovery_stamp: None,
            is_active: true,
            is_email_verified,
            fitness_profile: FitnessProfile::default(),
            customer_level: "bronze".to_owned(),
            total_orders: 0,
            total_spent: 0.into(),
            loyalty_points: 0,
            created_at: clock.timestamp(),
            last_login: None,
            networks: Vec::new(),
            logouts: None,
            idempotency: None,
            sessions: None,
            two_factor: None,
            history: History::default(),
            consents: new_user.consents,
            imported_as: None,
            imported_hash: None,
        })
    }

    pub fn full_name(&self) -> String {
        self.first_name.followed_by(&self.last_name)
    }

    pub fn credential(&self) -> Option<Credential> {
        let imported = || self.imported_hash.clone().map(Credential::Imported);
        self.password_hash.clone().map(Credential::Ours).or_else(imported)
    }

    /// The imported hash, if it may be of the old backend's placeholder password for Google users.
    pub fn possible_placeholder(&self) -> Option<ImportedHash> {
        match (self.credential(), &self.google_id) {
            (Some(Credential::Imported(hash)), None) => Some(hash),
            _ => None,
        }
    }

    pub fn recovery_codes_left(&self) -> usize {
        self.two_factor.as_ref().map_or(0, |two_factor| two_factor.recovery.len())
    }

    pub fn has_ended(&self, token: &TokenId) -> bool {
        self.logouts.as_ref().is_some_and(|logouts| logouts.ended(token))
    }

    /// The sessions whose tokens still work, at most `room` of them. A token issued now would last
    /// until `exp`.
    pub fn live_sessions(&self, room: usize, now: Seconds, exp: Seconds) -> SessionList {
        let stored = self.sessions.clone().filter(|sessions| sessions.stamp == self.stamp);
        let mut sessions = stored.unwrap_or_else(|| {
            // A release that kept no list may have issued tokens.
            let unlisted_until = if self.has_never_signed_in_here() { 0 } else { exp };
            SessionList { unlisted_until, ..SessionList::new(&self.stamp, None) }
        });
        sessions
            .listed
            .retain(|_, session| now < session.token.exp && !self.has_ended(&session.token));
        sessions.keep_newest(room);
        sessions
    }

    /// Whether the address's owner has verified it. An account that an admin created as Google's is
    /// marked verified, but its owner has shown nothing yet.
    pub fn is_verified_by_owner(&self) -> bool {
        let is_unconfirmed = self.provider == Provider::Google
            && self.google_id.is_none()
            && self.reset_stamp.is_none();
        self.is_email_verified && !is_unconfirmed
    }

    /// Whether this Google user owns the account, or may join it.
    pub fn accepts(&self, google: &GoogleIdentity) -> bool {
        if let Some(id) = &self.google_id {
            return *id == google.id;
        }
        let same_mailbox =
            self.email == google.email || google.email.is_gmail() && self.answers_to(&google.email);
        same_mailbox && (google.authoritative || self.provider == Provider::Google)
    }

    /// The known networks after a sign-in from `network`, given as its digest under each secret.
    pub fn networks_with(&self, network: &[NetworkDigest]) -> Vec<NetworkDigest> {
        let others = self.networks.iter().filter(|known| !network.contains(known));
        network.first().into_iter().chain(others).take(NETWORKS_REMEMBERED).cloned().collect()
    }
}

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
use super::clock::Clock;
use super::consent::Consents;
use super::fields::email::Email;
use super::fields::fitness::FitnessProfile;
use super::fields::name::Name;
use super::fields::password::PasswordHash;
use super::fields::phone::Phone;
use super::history::History;
use super::outage::Outage;
use super::sessions::list::Sessions;
use super::sign_in::credential::Credential;
use super::sign_in::idempotency::IdempotencyRecord;
use super::sign_in::network::NetworkDigest;
use super::stamp::Stamp;
use super::two_factor::TwoFactor;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: UserId,
    pub email: Email,
    /// Every write raises it. It is 0 until the account is stored in today's format.
    pub revision: u64,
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
    /// Replacing it revokes every token, and lifts the lockout. `domain::revocation` says when each
    /// of the three stamps is replaced.
    pub stamp: Stamp,
    /// Replacing it revokes the pending codes for a reset or a verification.
    pub reset_stamp: Stamp,
    /// Replacing it revokes a pending change of address, and the invitations that this admin has sent.
    pub grant_stamp: Stamp,
    pub is_active: bool,
    /// What clients are shown. An import or an admin can set it without any proof.
    pub is_email_verified: bool,
    /// The user has proved the mailbox to this service, by a mailed code or by Google.
    pub mailbox_proved: bool,
    /// A stranger may have registered this address, since nothing has confirmed it yet.
    pub may_be_squatted: bool,
    /// Someone else chose the password and got a token, as an admin does who creates the account.
    pub password_by_another: bool,
    /// It was made for a Google user who has not signed in yet.
    pub awaits_google: bool,
    pub fitness_profile: FitnessProfile,
    pub customer_level: String,
    pub total_orders: u64,
    pub total_spent: Number,
    pub loyalty_points: u64,
    pub created_at: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_login: Option<String>,
    /// The networks from which the user has signed in, latest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub networks: Vec<NetworkDigest>,
    #[serde(rename = "receipt", skip_serializing_if = "Option::is_none")]
    pub idempotency: Option<IdempotencyRecord>,
    pub sessions: Sessions,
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
    pub imported_hash: Option<PasswordHash>,
}

impl User {
    pub fn new(
        email: Email,
        new_user: NewUser,
        proof: Proof,
        clock: &Clock,
    ) -> Result<Self, Outage> {
        // Every field is named, so that the compiler points here when `NewUser` gains one.
        let NewUser {
            first_name,
            last_name,
            phone,
            role,
            granted_by,
            grant_stamp: _,
            password_hash,
            consents,
        } = new_user;
        let awaits_google = matches!(proof, Proof::ClaimedGoogle);
        let is_confirmed = matches!(proof, Proof::MailedCode | Proof::Google { .. });
        let provider = match proof {
            Proof::None | Proof::MailedCode => Provider::Local,
            Proof::Google { .. } | Proof::ClaimedGoogle => Provider::Google,
        };
        let stamp = Stamp::generate()?;
        Ok(Self {
            id: UserId::generate()?,
            email,
            revision: 1,
            first_name,
            last_name,
            phone,
            role,
            provider,
            password_hash,
            google_id: proof.google_id().cloned(),
            reset_stamp: stamp.clone(),
            grant_stamp: stamp.clone(),
            stamp,
            is_active: true,
            is_email_verified: is_confirmed || awaits_google,
            mailbox_proved: proof.proves_mailbox(),
            may_be_squatted: !is_confirmed,
            password_by_another: granted_by.is_some() && !is_confirmed,
            awaits_google,
            fitness_profile: FitnessProfile::default(),
            customer_level: "bronze".to_owned(),
            total_orders: 0,
            total_spent: 0.into(),
            loyalty_points: 0,
            created_at: clock.timestamp(),
            last_login: None,
            networks: Vec::new(),
            idempotency: None,
            sessions: Sessions::default(),
            two_factor: None,
            history: History::default(),
            consents,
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
    pub fn possible_placeholder(&self) -> Option<PasswordHash> {
        if self.password_hash.is_some() || self.google_id.is_some() {
            return None;
        }
        self.imported_hash.clone()
    }

    pub fn recovery_codes_left(&self) -> usize {
        self.two_factor.as_ref().map_or(0, |two_factor| two_factor.recovery.len())
    }

    /// Whether whoever reads the address may be told about the account, such as its id.
    pub fn has_trusted_address(&self) -> bool {
        self.is_email_verified && !self.may_be_squatted
    }

    /// Whether this Google user made the account or has taken it over, so that nobody else has a
    /// password or a token for it.
    pub fn belongs_to(&self, google: &GoogleIdentity) -> bool {
        let is_linked = self.google_id.as_ref() == Some(&google.id);
        let may_be_shared = self.may_be_squatted || self.imported_as.is_some();
        is_linked && self.provider == Provider::Google && !may_be_shared
    }

    /// Whether this Google user is linked to the account, or may link to it without its password.
    pub fn accepts(&self, google: &GoogleIdentity) -> bool {
        if let Some(id) = &self.google_id {
            return *id == google.id;
        }
        self.has_address_of(google) && (google.runs_mailbox || self.awaits_google)
    }

    pub fn has_address_of(&self, google: &GoogleIdentity) -> bool {
        let is_gmail_alias = google.email.is_gmail() && self.answers_to(&google.email);
        self.email == google.email || is_gmail_alias
    }
}

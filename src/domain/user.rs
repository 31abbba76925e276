use serde::{Deserialize, Serialize};
use serde_json::{Number, Value};

use super::clock::Clock;
use super::email::Email;
use super::fault::Fault;
use super::fitness::FitnessProfile;
use super::name::Name;
use super::outage::Outage;
use super::password::PasswordHash;
use super::phone::Phone;
use super::{random, text};

/// 24 lowercase hex digits.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct UserId(String);

impl UserId {
    pub fn parse(raw: &Value) -> Result<Self, Fault> {
        let id = text::parse(raw)?;
        if id.len() != 24 || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(Fault::new("INVALID_FORMAT", "debe tener 24 dígitos hexadecimales"));
        }
        Ok(Self(id.to_ascii_lowercase()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A random value that tokens, reset codes and the lockout are tied to.
/// Replacing it ends all three in one write.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stamp(String);

impl Stamp {
    pub fn generate() -> Result<Self, Outage> {
        random::hex::<8>().map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    #[default]
    Customer,
    Admin,
    Moderator,
}

impl Role {
    pub fn parse(raw: &Value) -> Result<Self, Fault> {
        text::parse_choice(raw, &[Self::Customer, Self::Admin, Self::Moderator], Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Customer => "customer",
            Self::Admin => "admin",
            Self::Moderator => "moderator",
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Provider {
    Local,
    Google,
}

impl Provider {
    pub fn parse(raw: &Value) -> Result<Self, Fault> {
        text::parse_choice(raw, &[Self::Local, Self::Google], Self::as_str)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Google => "google",
        }
    }
}

/// Who Google says the caller is.
pub struct GoogleIdentity {
    pub id: String,
    pub email: Email,
    /// Google runs this mailbox. For any other, it only knows who once read it.
    pub authoritative: bool,
    pub first_name: Name,
    pub last_name: Name,
}

/// What an account is made from, at once or when its code is redeemed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Signup {
    pub first_name: Name,
    pub last_name: Name,
    pub phone: Option<Phone>,
    pub role: Role,
    /// The admin who allowed a role above customer.
    pub granted_by: Option<UserId>,
    pub password_hash: Option<PasswordHash>,
}

/// What has shown that the person signing up holds the address.
pub enum Proof {
    None,
    MailedCode,
    /// The id is unknown when an admin or a switch vouches instead of Google.
    Google(Option<String>),
}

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
    pub stamp: Stamp,
    pub is_active: bool,
    pub is_email_verified: bool,
    pub fitness_profile: FitnessProfile,
    pub customer_level: String,
    pub total_orders: u64,
    pub total_spent: Number,
    pub loyalty_points: u64,
    pub created_at: String,
}

impl User {
    pub fn new(email: Email, signup: Signup, proof: Proof, clock: &Clock) -> Result<Self, Outage> {
        let (provider, is_email_verified, google_id) = match proof {
            Proof::None => (Provider::Local, false, None),
            Proof::MailedCode => (Provider::Local, true, None),
            Proof::Google(id) => (Provider::Google, true, id),
        };
        Ok(Self {
            id: UserId(random::hex::<12>()?),
            email,
            first_name: signup.first_name,
            last_name: signup.last_name,
            phone: signup.phone,
            role: signup.role,
            provider,
            password_hash: signup.password_hash,
            google_id,
            stamp: Stamp::generate()?,
            is_active: true,
            is_email_verified,
            fitness_profile: FitnessProfile::default(),
            customer_level: "bronze".to_owned(),
            total_orders: 0,
            total_spent: 0.into(),
            loyalty_points: 0,
            created_at: clock.timestamp(),
        })
    }

    /// Whether this Google user owns the account, or may join it.
    pub fn accepts(&self, google: &GoogleIdentity) -> bool {
        match &self.google_id {
            Some(id) => *id == google.id,
            None => {
                self.email == google.email
                    && (google.authoritative || self.provider == Provider::Google)
            }
        }
    }
}

/// An edit of the profile. `None` leaves a field alone.
pub struct ProfileEdit {
    pub first_name: Option<Name>,
    pub last_name: Option<Name>,
    /// `Some(None)` clears it.
    pub phone: Option<Option<Phone>>,
}

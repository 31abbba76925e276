//! What a client sees of a user.

use serde::Serialize;
use serde_json::{Number, Value, json};

use crate::domain::fields::email::Email;
use crate::domain::fields::fitness::{FitnessProfile, MEDICAL_CONDITIONS};
use crate::domain::fields::name::Name;
use crate::domain::fields::phone::Phone;
use crate::domain::user::{Role, User, UserId};

/// An explicit list of fields, so that a new stored attribute is private by default.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct PublicUser {
    id: UserId,
    first_name: Name,
    last_name: Name,
    full_name: String,
    email: Email,
    role: Role,
    #[serde(skip_serializing_if = "Option::is_none")]
    phone: Option<Phone>,
    is_active: bool,
    is_email_verified: bool,
    #[serde(rename = "twoStepEnabled", skip_serializing_if = "std::ops::Not::not")]
    two_factor_enabled: bool,
    fitness_profile: FitnessProfile,
    customer_level: String,
    total_orders: u64,
    total_spent: Number,
    loyalty_points: u64,
    created_at: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_login: Option<String>,
}

impl From<&User> for PublicUser {
    fn from(user: &User) -> Self {
        Self {
            id: user.id.clone(),
            first_name: user.first_name.clone(),
            last_name: user.last_name.clone(),
            full_name: user.full_name(),
            email: user.email.clone(),
            role: user.role,
            phone: user.phone.clone(),
            is_active: user.is_active,
            is_email_verified: user.is_email_verified,
            two_factor_enabled: user.two_factor.is_some(),
            fitness_profile: user.fitness_profile.clone(),
            customer_level: user.customer_level.clone(),
            total_orders: user.total_orders,
            total_spent: user.total_spent.clone(),
            loyalty_points: user.loyalty_points,
            created_at: user.created_at.clone(),
            last_login: None,
        }
    }
}

impl PublicUser {
    /// With the last sign-in, and without the health data.
    pub fn for_admin(user: &User) -> Self {
        let mut view = Self { last_login: user.last_login.clone(), ..user.into() };
        view.fitness_profile.answers.remove(MEDICAL_CONDITIONS);
        view
    }
}

/// All that is stored about the person, for her download and for `show --all`.
pub fn personal_data(user: &User) -> Value {
    let mut data = json!(PublicUser { last_login: user.last_login.clone(), ..user.into() });
    data["provider"] = user.provider.as_str().into();
    data["googleId"] = json!(user.google_id);
    data["importedAs"] = json!(user.imported_as);
    data
}

/// A reply's `user` field.
#[derive(Serialize)]
pub struct Profile {
    user: PublicUser,
}

impl From<&User> for Profile {
    fn from(user: &User) -> Self {
        Self { user: user.into() }
    }
}

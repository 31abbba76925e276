//! What a client sees of a user.

use serde::Serialize;
use serde_json::{Number, Value, json};

use crate::app::App;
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
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    terms_pending: bool,
    /// It shows as verified, but two-factor still needs a mailed code.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    verification_pending: bool,
    /// Someone else chose its password, so a mailed code should come with the user's own.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    password_pending: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    health_consent: Option<bool>,
    fitness_profile: FitnessProfile,
    customer_level: String,
    total_orders: u64,
    total_spent: Number,
    loyalty_points: u64,
    created_at: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_login: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mailbox_proved: Option<bool>,
}

impl PublicUser {
    /// For a reply to the account's holder.
    pub fn of(app: &App, user: &User) -> Self {
        let terms_pending =
            app.policy.terms.as_ref().is_some_and(|terms| !user.consents.has_accepted(terms));
        Self {
            terms_pending,
            verification_pending: user.is_email_verified && !user.mailbox_proved,
            password_pending: user.password_by_another,
            ..Self::as_stored(user)
        }
    }

    /// Without what the holder has yet to do.
    pub fn as_stored(user: &User) -> Self {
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
            terms_pending: false,
            verification_pending: false,
            password_pending: false,
            health_consent: user.consents.for_health(),
            fitness_profile: user.fitness_profile.clone(),
            customer_level: user.customer_level.clone(),
            total_orders: user.total_orders,
            total_spent: user.total_spent.clone(),
            loyalty_points: user.loyalty_points,
            created_at: user.created_at.clone(),
            last_login: None,
            mailbox_proved: None,
        }
    }

    /// With the last sign-in and whether the mailbox is proved, and without the health data.
    pub fn for_admin(user: &User) -> Self {
        let mut view = Self {
            last_login: user.last_login.clone(),
            mailbox_proved: Some(user.mailbox_proved),
            ..Self::as_stored(user)
        };
        view.fitness_profile.answers.remove(MEDICAL_CONDITIONS);
        view
    }
}

/// All that is stored about the user, for their download and for `show --all`.
pub fn personal_data(user: &User) -> Value {
    let mut data =
        json!(PublicUser { last_login: user.last_login.clone(), ..PublicUser::as_stored(user) });
    data["consents"] = json!(user.consents);
    data["provider"] = user.provider.as_str().into();
    data["googleId"] = json!(user.google_id);
    data["formerAddresses"] = json!(user.history.former_addresses().collect::<Vec<_>>());
    data["importedAs"] = json!(user.imported_as);
    data
}

/// A reply's `user` field.
#[derive(Serialize)]
pub struct Profile {
    user: PublicUser,
}

impl Profile {
    pub fn of(app: &App, user: &User) -> Self {
        Self { user: PublicUser::of(app, user) }
    }
}

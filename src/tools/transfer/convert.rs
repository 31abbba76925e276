//! Converts a MongoDB user into an account. It keeps all that our rules allow, and notes the rest.

use serde_json::{Number, Value, json};

use super::extended::date;
use super::record::Candidate;
use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::fields::fitness::{FitnessProfile, QUESTIONS};
use crate::domain::fields::name::Name;
use crate::domain::fields::password::PasswordHash;
use crate::domain::fields::phone::Phone;
use crate::domain::fields::text;
use crate::domain::user::{NewUser, Proof, Provider, Role, User, UserId};

/// What `way-back.js` stores for a user without a password.
const NO_PASSWORD: &str = "!";

pub fn candidate(mut document: Value, keep_roles: bool) -> Result<Candidate, String> {
    // The old backend escaped `<` in all that people typed.
    for path in ["/firstName", "/lastName", "/fitnessProfile/medicalConditions"] {
        if let Some(Value::String(text)) = document.pointer_mut(path) {
            *text = text.replace("&lt;", "<");
        }
    }
    let document = &document;
    let id = UserId::parse(&document["_id"]).map_err(|_| "it has no _id that is an ObjectId")?;
    let email = Email::parse_known(&document["email"])
        .map_err(|_| format!("user {} has no usable email", id.as_str()))?;
    // Do not guess at these flags: a wrong guess could let a disabled or unverified user in.
    let flag = |field: &str, default| match &document[field] {
        Value::Null => Ok(default),
        raw => text::parse_flag(raw)
            .map_err(|_| format!("{field} of {} is neither true nor false", email.as_str())),
    };
    let (is_active, is_email_verified) = (flag("isActive", true)?, flag("isEmailVerified", false)?);

    let mut read = Reader::default();
    let imported_hash = match document["password"].as_str() {
        Some(NO_PASSWORD) => None,
        _ => read.field(document, "password", |raw| PasswordHash::parse(raw.as_str()?)),
    };
    if email.clone().mailable().is_err() {
        read.notes.push("can sign in, but gets no mail until they move to an ASCII address".into());
    }
    let total_spent = read.field(document, "totalSpent", amount).unwrap_or(0.into());
    // An ObjectId begins with the second in which it was made.
    let id_date = || date(&(u64::from_str_radix(id.as_str().get(..8)?, 16).ok()? * 1000).into());
    // What `way-back.js` left, if the user has been here before. It is about one address only.
    let earlier = Some(&document["fitaiidAuth"]).filter(|saved| saved["email"] == email.as_str());
    let (first_name, last_name) = read.names(document);
    let new_user = NewUser::named(first_name, last_name);
    let blank = User::new(email.clone(), new_user, Proof::None, &Clock::system());
    let provider = earlier.and_then(|saved| Provider::parse(&saved["provider"]).ok());
    let google_id =
        earlier.and_then(|saved| saved["googleId"].as_str()).filter(|id| !id.is_empty());
    // The old backend marked addresses as verified without any proof, so the mailbox stays unproved.
    let user = User {
        id: id.clone(),
        phone: read.phone(document),
        role: read.role(document, &id, keep_roles),
        provider: provider.unwrap_or(Provider::Local),
        google_id: google_id.map(str::to_owned),
        awaits_google: provider == Some(Provider::Google) && google_id.is_none(),
        may_be_squatted: false,
        is_active,
        is_email_verified,
        fitness_profile: read.questionnaire(document),
        customer_level: customer_level(&total_spent).to_owned(),
        total_orders: read.field(document, "totalOrders", Value::as_u64).unwrap_or(0),
        total_spent,
        loyalty_points: read.field(document, "loyaltyPoints", Value::as_u64).unwrap_or(0),
        created_at: read.field(document, "createdAt", date).or_else(id_date).unwrap_or_default(),
        last_login: read.field(document, "lastLogin", date),
        imported_as: Some(email.clone()),
        imported_hash,
        ..blank.map_err(|outage| outage.to_string())?
    };
    if user.credential().is_none() && user.provider == Provider::Local && user.google_id.is_none() {
        read.notes.push("has no password, and must reset it".into());
    }
    Ok(Candidate { id, email: Some(email), item: json!(user), notes: read.notes, version: None })
}

/// Reads a user's fields by our rules, and notes what had to change.
#[derive(Default)]
pub struct Reader {
    pub notes: Vec<String>,
}

impl Reader {
    /// `None` if it is absent, null or blank, and with a note if it is unusable.
    fn field<T>(
        &mut self,
        parent: &Value,
        field: &str,
        parse: impl FnOnce(&Value) -> Option<T>,
    ) -> Option<T> {
        let value = &parent[field];
        if value.is_null() || value.as_str().is_some_and(text::is_blank) {
            return None;
        }
        let parsed = parse(value);
        if parsed.is_none() {
            self.notes.push(format!("{field} is unusable and was dropped"));
        }
        parsed
    }

    pub fn phone(&mut self, document: &Value) -> Option<Phone> {
        self.field(document, "phone", |raw| Phone::parse(raw).ok())
    }

    pub fn names(&mut self, document: &Value) -> (Name, Name) {
        let first = self.name(document, "firstName", Name::placeholder());
        (first, self.name(document, "lastName", Name::default()))
    }

    fn name(&mut self, document: &Value, field: &str, fallback: Name) -> Name {
        let given = self.field(document, field, |raw| text::parse(raw).ok()).unwrap_or_default();
        let name = Name::salvage(&given).or(fallback);
        if name.as_str() != text::single_spaced(&given) {
            self.notes.push(format!("{field} became \"{}\"", name.as_str()));
        }
        name
    }

    /// Roles are dropped by default, since the old backend let anyone register as an admin.
    fn role(&mut self, document: &Value, id: &UserId, keep: bool) -> Role {
        let role = self.field(document, "role", |raw| Role::parse(raw).ok()).unwrap_or_default();
        let (name, id) = (role.as_str(), id.as_str());
        let lost = format!("is now a customer; `set-role {id} {name}` gives the role back");
        if role != Role::Customer {
            self.notes.push(format!("was {name}, and {}", if keep { "stays one" } else { &lost }));
        }
        if keep { role } else { Role::Customer }
    }

    pub fn questionnaire(&mut self, document: &Value) -> FitnessProfile {
        let given = self.field(document, "fitnessProfile", |raw| raw.as_object().cloned());
        let given = &given.unwrap_or_default().into();
        let answers = QUESTIONS.iter().filter_map(|(question, rule)| {
            Some((question.to_string(), self.field(given, question, |raw| rule.parse(raw).ok())?))
        });
        let answers = answers.collect();
        let completed =
            self.field(given, "questionnaireCompleted", |raw| text::parse_flag(raw).ok());
        FitnessProfile { answers, questionnaire_completed: completed.unwrap_or(false) }
    }
}

/// DynamoDB holds no number of extreme size.
fn amount(raw: &Value) -> Option<Number> {
    let holds = |amount: f64| amount == 0.0 || (1e-9..1e18).contains(&amount);
    raw.as_number().filter(|number| number.as_f64().is_some_and(holds)).cloned()
}

/// The old backend computed the level on each read, so its export has none.
fn customer_level(total_spent: &Number) -> &'static str {
    match total_spent.as_f64().unwrap_or_default() {
        5_000_000.0.. => "platinum",
        2_000_000.0.. => "gold",
        500_000.0.. => "silver",
        _ => "bronze",
    }
}

//! Parses a profile edit, for the profile and questionnaire routes alike.
//!
//! Pages send the whole `user` back, so an unchanged field is always accepted. A change is either
//! made or refused with the whole request, never ignored.

use serde_json::Value;

use super::consent;
use crate::app::App;
use crate::domain::fields::edit::Edit;
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::fitness::{MEDICAL_CONDITIONS, QUESTIONS};
use crate::domain::fields::name::Name;
use crate::domain::fields::phone::Phone;
use crate::domain::fields::text;
use crate::domain::user::User;
use crate::wire::error::ApiError;
use crate::wire::fields::Fields;

pub fn read(app: &App, mut fields: Fields, user: &User) -> Result<Edit, ApiError> {
    fields.flatten("fitnessProfile");
    refuse_credentials(&mut fields, user);
    let stored = &user.fitness_profile.answers;
    let answers: Vec<_> = QUESTIONS
        .iter()
        .filter_map(|(question, rule)| {
            Some((*question, fields.optional(question, |raw| rule.parse(raw))?))
        })
        .collect();
    let decisions = consent::of_edit(app, &mut fields, user);
    let is_blank = |field| fields.raw(field).is_some() && fields.get(field).is_none();
    let edit = Edit {
        erases_medical_conditions: is_blank(MEDICAL_CONDITIONS)
            && stored.contains_key(MEDICAL_CONDITIONS),
        first_name: name(&mut fields, "firstName", &user.first_name),
        last_name: name(&mut fields, "lastName", &user.last_name),
        phone: fields.raw("phone").is_some().then(|| fields.optional("phone", Phone::parse)),
        completes_questionnaire: answers
            .iter()
            .any(|(question, new)| stored.get(*question) != Some(new)),
        answers,
        decisions,
    };
    fields.finish(Some(edit))
}

/// Accepts an unchanged name without validating it. A name from Google may break our rule: the
/// surname `R.` is stored as `R`, and some are empty.
fn name(fields: &mut Fields, field: &'static str, stored: &Name) -> Option<Name> {
    let raw = fields.raw(field).filter(|raw| !raw.is_null())?;
    if text::parse(raw).is_ok_and(|given| text::single_spaced(&given) == stored.as_str()) {
        return None;
    }
    fields.required(field, Name::parse)
}

fn refuse_credentials(fields: &mut Fields, user: &User) {
    let elsewhere = |option| {
        ValidationError::new(
            "WRONG_ROUTE",
            format!("no puede cambiarse aquí; usa «{option}» en Mi cuenta"),
        )
    };
    for field in ["password", "newPassword"] {
        if fields.get(field).is_some() {
            fields.refuse(field, elsewhere("Cambiar contraseña"));
        }
    }
    let is_unchanged = |raw: &Value| {
        raw.is_null() || Email::parse_known(raw).is_ok_and(|sent| user.answers_to(&sent))
    };
    for (field, raw) in
        [("email", fields.raw("email").cloned()), ("newEmail", fields.get("newEmail").cloned())]
    {
        if raw.is_some_and(|raw| !is_unchanged(&raw)) {
            fields.refuse(field, elsewhere("Cambiar email"));
        }
    }
}

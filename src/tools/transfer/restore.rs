//! Reads a line of our own export, which is a whole stored item. Someone may have edited it, so it
//! is validated again.

use serde_json::{Value, json};

use super::convert::Reader;
use super::extended::date;
use super::record::{Candidate, Version};
use crate::domain::fields::email::Email;
use crate::domain::fields::fitness::QUESTIONS;
use crate::domain::fields::password::PasswordHash;
use crate::domain::fields::text;
use crate::domain::stamp::Stamp;
use crate::domain::user::{User, UserId};
use crate::store::deletions;
use crate::store::formats::{self, FORMAT_VERSION};

const LEVELS: [&str; 4] = ["bronze", "silver", "gold", "platinum"];

pub fn candidate(mut item: Value) -> Result<Candidate, String> {
    for name in ["isActive", "isEmailVerified"] {
        if let Ok(flag) = text::parse_flag(&item[name]) {
            item[name] = flag.into();
        }
    }
    formats::upgrade(&mut item);
    if item["formatVersion"] != FORMAT_VERSION {
        return Err(
            "its formatVersion is not this release's; import it with the release that exported it"
                .into(),
        );
    }
    if let Some(id) = item["email"].as_str().and_then(deletions::id_in) {
        let deleted_at = date(&item["deletedAt"]).ok_or_else(|| damaged("deletedAt"))?;
        let deleted_by = item["deletedBy"].as_str().map(str::to_owned);
        let item = deletions::Tombstone { deleted_at, deleted_by }.to_item(&id);
        return Ok(Candidate {
            id,
            email: None,
            item,
            notes: vec![],
            version: Some(Version::Deleted),
        });
    }
    revoke_everything(&mut item)?;
    let notes = mend(&mut item);
    let user: User = serde_path_to_error::deserialize(&item).map_err(|error| {
        // Any other of serde's messages would quote the value.
        match error.inner().to_string().strip_prefix("missing field ") {
            Some(field) => format!("it lacks the field {}", field.replace('`', "")),
            None => damaged(&error.path().to_string()),
        }
    })?;
    let mut attributes = item.as_object().into_iter().flatten();
    if let Some((name, _)) = attributes.find(|(name, value)| !is_storable(name, value, 1)) {
        return Err(damaged(name));
    }
    let is_hash =
        |field| item[field].as_str().is_none_or(|hash| PasswordHash::parse(hash).is_some());
    let is_date = |field| item[field].is_null() || date(&item[field]).is_some();
    let checks = [
        ("id", UserId::parse(&item["id"]).is_ok_and(|id| id == user.id)),
        ("email", Email::parse_known(&item["email"]).is_ok_and(|email| email == user.email)),
        ("passwordHash", is_hash("passwordHash")),
        ("importedHash", is_hash("importedHash")),
        (
            "twoStep",
            user.two_factor.as_ref().is_none_or(|two_factor| two_factor.secret.is_usable()),
        ),
        ("customerLevel", LEVELS.contains(&&*user.customer_level)),
        ("createdAt", is_date("createdAt")),
        ("lastLogin", is_date("lastLogin")),
    ];
    if let Some((field, _)) = checks.iter().find(|(_, holds)| !holds) {
        return Err(damaged(field));
    }
    let moved_at = user.history.moved_at().map(str::to_owned);
    let version = Some(Version::Account { revision: user.revision, moved_at });
    Ok(Candidate { id: user.id, email: Some(user.email), item, notes, version })
}

/// Sessions, codes and invitations may have been revoked since the export, and must not come back.
fn revoke_everything(item: &mut Value) -> Result<(), String> {
    let stamp = json!(Stamp::generate().map_err(|outage| outage.to_string())?);
    for name in ["stamp", "resetStamp", "grantStamp"] {
        item[name] = stamp.clone();
    }
    item["sessions"] = json!({});
    set(item, "receipt", Value::Null);
    Ok(())
}

fn damaged(field: &str) -> String {
    format!("its field {} is damaged, or of the wrong type", field.escape_debug())
}

/// DynamoDB refuses an empty name, a number of extreme size, and more than 32 levels.
fn is_storable(name: &str, value: &Value, level: usize) -> bool {
    let fits = match value {
        Value::Array(values) => values.iter().all(|inner| is_storable(name, inner, level + 1)),
        Value::Object(fields) => {
            fields.iter().all(|(name, inner)| is_storable(name, inner, level + 1))
        }
        _ => value
            .as_f64()
            .is_none_or(|number| number == 0.0 || (1e-130..1e126).contains(&number.abs())),
    };
    fits && !name.is_empty() && level < 32
}

/// Corrects names, the phone and the answers as an import from MongoDB does, and returns a note for
/// each change. A field that is missing or of the wrong type is left for the caller to refuse.
fn mend(item: &mut Value) -> Vec<String> {
    let mut read = Reader::default();
    if item["firstName"].is_string() && item["lastName"].is_string() {
        let (first_name, last_name) = read.names(item);
        (item["firstName"], item["lastName"]) = (json!(first_name), json!(last_name));
    }
    let phone = json!(read.phone(item));
    set(item, "phone", phone);
    if let Ok(is_completed) = text::parse_flag(&item["fitnessProfile"]["questionnaireCompleted"]) {
        let answers = read.questionnaire(item).answers;
        let profile = &mut item["fitnessProfile"];
        profile["questionnaireCompleted"] = is_completed.into();
        for (question, _) in QUESTIONS {
            set(profile, question, json!(answers.get(question)));
        }
    }
    read.notes
}

/// Null removes the field.
fn set(parent: &mut Value, name: &str, value: Value) {
    if !value.is_null() {
        parent[name] = value;
    } else if let Some(fields) = parent.as_object_mut() {
        fields.remove(name);
    }
}

//! Turns an item of format 1 or 2 into format 3, as it is read. `formats.md` describes format 3.
//!
//! Only this file reads the attributes that format 3 no longer has. An upgraded account has `revision` 0
//! until `Users::store_upgraded` writes it back. `as_planned` and the import's `Version` allow for that.

use serde_json::{Map, Value, json};

use crate::domain::clock::{DAY, MINUTE};

pub const FORMAT_VERSION: u64 = 3;

type Object = Map<String, Value>;

/// Leaves an item of today's format, or of an unknown one, as it is. Damage passes through, for the
/// reader to refuse.
pub fn upgrade(item: &mut Value) {
    if item["formatVersion"] != 1 && item["formatVersion"] != 2 {
        return;
    }
    let kind = item["key"].as_str().and_then(|key| key.split_once('#'));
    match kind {
        Some(("mail" | "codes", subject)) => item["value"] = pending_codes(item, subject),
        Some(("setup", _)) => item["value"] = setups(&item["value"]),
        // Counters and tombstones have not changed.
        None if item["id"].is_string() => *item = account(item),
        _ => {}
    }
    item["formatVersion"] = FORMAT_VERSION.into();
}

fn account(old: &Value) -> Value {
    let mut new = old.as_object().cloned().unwrap_or_default();
    for gone in ["devices", "logouts", "addressStamp", "passwordStamp", "recoveryStamp"] {
        new.remove(gone);
    }
    new.extend(facts(old).map(|(name, holds)| (name.to_owned(), holds.into())));
    new.insert("revision".into(), 0.into());
    new.insert("sessions".into(), sessions(old).into());
    // These two stamps were absent until first replaced. `binding` gives old codes the same two values.
    new.entry("resetStamp").or_insert(old["stamp"].clone());
    new.entry("grantStamp").or_insert(old["id"].clone());

    // The session of the last recovery code has this stamp in its token.
    if old["twoStep"]["recovery"] == json!([]) && old["recoveryStamp"].is_string() {
        let last_code = json!({"hash": "", "firstUsedAt": 0, "session": old["recoveryStamp"]});
        new["twoStep"]["lastCode"] = last_code;
    }
    new.into()
}

/// Format 3 stores four facts that were implied by which attributes an item had. Where that leaves a
/// doubt, the mailbox counts as unproved.
///
/// | Fact | True for an account that |
/// |---|---|
/// | `awaitsGoogle` | was made for a Google user, who has neither signed in nor reset the password |
/// | `mailboxProved` | is verified, unless by an admin's word or by an import's |
/// | `mayBeSquatted` | is unverified, was not imported, and was not moved by support |
/// | `passwordByAnother` | still has an admin's password, or an imported one beside a Google link |
fn facts(old: &Value) -> [(&'static str, bool); 4] {
    let has = |name: &str| !old[name].is_null();
    let has_password = has("passwordHash") || has("importedHash");
    let is_imported = has("importedAs");
    let has_left_imported_address = is_imported && old["importedAs"] != old["email"];
    let has_moved = has("addressStamp") || has_left_imported_address;
    // A reset or a move set `resetStamp`, and so did a new password once the address was verified.
    let has_own_password = has("resetStamp");

    let awaits_google = old["provider"] == "google" && !has("googleId") && !has_own_password;
    let is_verified = old["isEmailVerified"] == true && !awaits_google;

    let is_claimed_for_google = awaits_google && !is_imported;
    let has_admins_entry = list(&old["history"]).iter().any(|entry| entry["action"] == "created");
    let was_made_by_another = has_admins_entry || is_claimed_for_google;
    let google_took_over = has("googleId") && !has_password;
    let is_still_admins = was_made_by_another && !has_own_password && !google_took_over;

    let is_unproved_import = is_imported && !has_moved;
    // Google was linked to an imported account without ending its password, which may be a squatter's.
    let password_outlived_google = is_unproved_import && has("googleId") && has_password;
    [
        ("awaitsGoogle", awaits_google),
        ("mailboxProved", is_verified && !is_still_admins && !is_unproved_import),
        ("mayBeSquatted", !is_verified && !is_imported && !has_moved),
        ("passwordByAnother", is_still_admins || password_outlived_google),
    ]
}

/// The sessions whose tokens still worked. The old list also kept those that a logout or a new stamp had ended.
fn sessions(old: &Value) -> Object {
    let (devices, logouts) = (&old["devices"], &old["logouts"]);
    if devices["stamp"] != old["stamp"] {
        return Object::new();
    }
    let mut listed = devices["listed"].as_object().cloned().unwrap_or_default();
    listed.retain(|_, session| {
        session["iat"].as_u64() >= logouts["floor"].as_u64()
            && list(&logouts["tokens"]).iter().all(|ended| ended["jti"] != session["jti"])
    });
    listed
}

/// `subject` is the address or the account's id.
fn pending_codes(item: &Value, subject: &str) -> Value {
    let old = &item["value"];
    let (applicants, invitation) = applicants(item);
    let mut new = json!({
        "invitation": invitation,
        "sent": list(&old["sent"]),
        "decoys": old["unsent"].as_object().cloned().unwrap_or_default(),
        "applicants": applicants,
    });
    for purpose in ["registration", "reset", "verification", "emailChange"] {
        if let Some(issued_at) = old[purpose]["issuedAt"].as_u64() {
            new[purpose] = old[purpose].clone();
            new[purpose]["kind"] = "short".into();
            new[purpose]["expiresAt"] = issued_at.saturating_add(10 * MINUTE).into();
            new[purpose]["grant"] = grant(&old[purpose]["grant"], subject);
        }
    }
    new
}

fn grant(old: &Value, subject: &str) -> Value {
    match old.as_object().and_then(|tagged| tagged.iter().next()) {
        Some((kind, content)) if kind == "signup" => json!({kind: form(content)}),
        Some((kind, content)) => json!({kind: binding(kind, content, subject)}),
        None => Value::Null,
    }
}

/// A `tie` was `<id>#<addressStamp>#<resetStamp or passwordStamp>`, where an absent stamp was empty.
/// A move gave all of these, and `grantStamp`, one value.
fn binding(kind: &str, old: &Value, subject: &str) -> Value {
    let tied = old["tie"].as_str().unwrap_or_default().split('#').skip(1);
    let stamp = match tied.filter(|stamp| !stamp.is_empty()).last() {
        Some(stamp) => stamp.into(),
        None if kind == "emailChange" => subject.into(),
        None => old["stamp"].clone(),
    };
    json!({"firstName": old["firstName"], "stamp": stamp, "email": old["email"]})
}

fn form(old: &Value) -> Value {
    let mut new = old.as_object().cloned().unwrap_or_default();
    new.entry("grantStamp").or_insert(old["grantedBy"].clone());
    new.into()
}

/// Returns the applicants and the invitation. An invitation used to be one of the applicants: it had no
/// code of its own, and lasted a day.
fn applicants(item: &Value) -> (Value, Value) {
    let old = &item["value"];
    let last_request = json!(item["expiresAt"].as_u64().map(|at| at.saturating_sub(DAY)));
    let time = |own: &Value| if own.is_null() { last_request.clone() } else { own.clone() };

    let mut entries = list(&old["applicants"]).to_vec();
    let mailed = &old["registration"]["grant"]["signup"];
    if entries.is_empty() && mailed.is_object() {
        entries.push(json!({"signup": mailed}));
    }
    let waiting = entries.iter().map(|applicant| {
        json!({"form": form(&applicant["signup"]), "network": applicant["network"], "askedAt": time(&applicant["askedAt"])})
    });
    let (invitations, forms): (Vec<_>, Vec<_>) =
        waiting.partition(|applicant| applicant["form"]["grantedBy"].is_string());

    let asked_at = time(&old["askerTimes"][0]);
    let resend = match list(&old["askers"]) {
        [] => Value::Null,
        [network] => json!({"network": network, "askedAt": asked_at}),
        _ => json!({"askedAt": asked_at}),
    };
    (json!({"forms": forms, "resend": resend}), json!(invitations.first().map(invitation)))
}

fn invitation(applicant: &Value) -> Value {
    let issued_at = applicant["askedAt"].as_u64().unwrap_or_default();
    json!({
        "digest": "",
        "grant": {"signup": applicant["form"]},
        "kind": "long",
        "issuedAt": issued_at,
        "expiresAt": issued_at.saturating_add(DAY),
        "tries": 0,
    })
}

/// The latest setup stood at the top level, beside the `earlier` ones.
fn setups(old: &Value) -> Value {
    let setup = |stored: &Value| {
        let session = stored["token"]["jti"].as_str().unwrap_or_default();
        json!({"secret": stored["secret"], "until": stored["until"], "session": session})
    };
    [old].into_iter().chain(list(&old["earlier"])).map(setup).collect()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

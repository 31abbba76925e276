//! Every conditional write that the service makes. The endpoint refuses one that is not listed, in
//! any test, and `conditions.rs` shows the need for each that is. So no condition goes untested.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

/// Stands for a whole condition whose parts are not tested apart.
pub const WHOLE: &str = "*";

/// A write's name, a piece of its description, and the attributes that its condition looks at.
/// The first that fits is meant.
pub const WRITES: &[(&str, &str, &[&str])] = &[
    ("count a call", "state ADD #calls", &[WHOLE]),
    ("begin a state item", "state Put", &["key"]),
    ("change a state item", "state Put", &["writes"]),
    ("create", "users Put", &["email"]),
    ("move in or import", "users Put", &["key"]),
    ("create unless deleted", "users Check", &["key"]),
    ("revive", "users Delete deleted#", &["email"]),
    ("delete", "users Delete", &["isActive", "stamp"]),
    ("delete as an admin", "users Delete", &["id", "mailboxProved", "role"]),
    ("move out", "users Delete", &["id", "revision"]),
    ("upgrade", "#formatVersion =", &["formatVersion"]),
    ("set the role", "#role =", &["history", "id"]),
    ("enable or disable", "#isActive =", &["history", "id"]),
    ("disable as planned", "#isActive =", &["history", "id", "mailboxProved", "role"]),
    ("reset two-factor", "REMOVE #twoStep", &["history", "id"]),
    ("force a reset", "REMOVE #passwordHash", &["history", "id"]),
    ("link Google", "#googleId =", &["googleId", "isActive", "mailboxProved", "stamp"]),
    ("link Google", "#googleId =", &["googleId", "isActive", "mailboxProved", "stamp", "twoStep"]),
    ("sign in", "#lastLogin =", &["isActive", "stamp"]),
    ("sign in with a code", "#lastLogin =", &["isActive", "stamp", "twoStep"]),
    ("turn two-factor off", "REMOVE #twoStep", &["isActive", "stamp", "twoStep"]),
    ("turn two-factor on", "#twoStep =", &["isActive", "stamp"]),
    ("spend a code", "#twoStep =", &["isActive", "stamp", "twoStep"]),
    ("reset the password", "#provider =", &["isActive", "resetStamp"]),
    ("verify the address", "#mailboxProved =", &["isActive", "stamp"]),
    ("change the password", "#passwordHash =", &["isActive", "stamp"]),
    ("renew a session", "SET #sessions.", &["isActive", "sessions", "stamp"]),
    ("end a session", "users REMOVE #sessions.", &["isActive", "stamp"]),
    ("end every session", "SET #stamp = :new_stamp, #sessions", &["isActive", "stamp"]),
    ("decide", "users", &["consents", "isActive", "stamp"]),
    ("edit the profile", "Name =", &["isActive", "stamp"]),
    ("edit the profile", "#phone", &["isActive", "stamp"]),
    ("edit the profile", "#fitnessProfile", &["isActive", "stamp"]),
];

/// One comparison or function in a condition. Either group is the attribute that it starts from.
static TERM: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"attribute_\w+\(#?(\w+)(?:\.#\w+)?\)|#(\w+)(?:\.#\w+|\[0\])? (?:=|<>|<) :\w+")
        .unwrap()
});

/// The names of the conditional writes in a call's body.
pub fn names(body: &Value) -> Vec<&'static str> {
    conditional_parts(&mut body.clone()).into_iter().map(|part| name_of(part)).collect()
}

/// Panics at a write that is not listed, and makes the `ignored` part of a condition always true.
pub fn check(body: &mut Value, ignored: Option<(&str, &str)>) {
    for part in conditional_parts(body) {
        let name = name_of(part);
        let Some((_, attribute)) = ignored.filter(|(write, _)| *write == name) else { continue };
        let condition = part["ConditionExpression"].as_str().unwrap();
        // No item has this attribute. The terms stay, since every placeholder must be used.
        let loosen = |term: &regex::Captures| match attribute_of(term) == attribute {
            true => format!("NOT (attribute_exists(nonexistent) AND {})", &term[0]),
            false => term[0].to_owned(),
        };
        part["ConditionExpression"] = match attribute {
            WHOLE => format!("{condition} OR attribute_not_exists(nonexistent)").into(),
            _ => TERM.replace_all(condition, loosen).into(),
        };
    }
}

fn conditional_parts(body: &mut Value) -> Vec<&mut Value> {
    let mut parts = vec![body];
    if parts[0]["TransactItems"].is_array() {
        let steps = parts.remove(0)["TransactItems"].as_array_mut().unwrap();
        parts =
            steps.iter_mut().flat_map(|step| step.as_object_mut().unwrap().values_mut()).collect();
    }
    parts.retain(|part| part["ConditionExpression"].is_string());
    parts
}

fn name_of(part: &Value) -> &'static str {
    let text = |pointer| part.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
    let condition = text("/ConditionExpression");
    let table = if text("/TableName").starts_with("state") { "state" } else { "users" };
    let what = match text("/UpdateExpression") {
        "" if part["Item"].is_object() => "Put".to_owned(),
        "" if condition == "attribute_not_exists(#key)" => "Check".to_owned(),
        "" => format!("Delete {}", text("/Key/email/S")),
        update => update.to_owned(),
    };
    let description = format!("{table} {what}");
    let looks_at: BTreeSet<_> = TERM.captures_iter(condition).map(|it| attribute_of(&it)).collect();
    let fits = |(_, piece, attributes): &&(_, &str, &[&str])| {
        description.contains(piece) && (*attributes == [WHOLE] || looks_at.iter().eq(*attributes))
    };
    let listed = WRITES.iter().find(fits);
    listed.unwrap_or_else(|| panic!("WRITES lacks `{description}` if `{condition}`")).0
}

fn attribute_of<'a>(term: &regex::Captures<'a>) -> &'a str {
    term.get(1).or(term.get(2)).unwrap().as_str()
}

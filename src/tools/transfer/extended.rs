//! MongoDB's Extended JSON, relaxed or canonical, as plain values.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;

const WRAPPERS: [&str; 4] = ["$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"];
/// The first instant of the year 10000, which RFC 3339 cannot write.
const END_OF_TIME_MILLIS: u64 = 253_402_300_800_000;

/// Unwraps ids and numbers, and restores the `<` that the old backend escaped. A whole number
/// comes out the same whether it was an int, a long or a double.
pub fn plain(value: &Value) -> Value {
    let wrapped = || WRAPPERS.iter().find_map(|wrapper| value[wrapper].as_str()?.parse().ok());
    match (value, value.as_f64().or_else(wrapped)) {
        (Value::String(text), _) => text.replace("&lt;", "<").into(),
        (_, Some(number)) if number.fract() == 0.0 && number.abs() < 1e18 => (number as i64).into(),
        (_, Some(number)) if number.is_finite() => number.into(),
        _ => value.get("$oid").unwrap_or(value).clone(),
    }
}

/// As in `2024-03-06T10:30:00.000Z`.
pub fn date(value: &Value) -> Option<String> {
    let millis = match plain(value.get("$date").unwrap_or(value)) {
        Value::String(text) => {
            bson::DateTime::parse_rfc3339_str(with_colon(text)).ok()?.timestamp_millis()
        }
        number => number.as_i64()?,
    };
    let millis = u64::try_from(millis).ok().filter(|&millis| millis < END_OF_TIME_MILLIS)?;
    Some(humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(millis)).to_string())
}

/// Older tools write a zone as `-0500`.
fn with_colon(mut date: String) -> String {
    if let [.., b'+' | b'-', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] = date.as_bytes() {
        date.insert(date.len() - 2, ':');
    }
    date
}

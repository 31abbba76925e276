//! MongoDB's Extended JSON, relaxed or canonical, as plain values.

use jiff::Timestamp;
use serde_json::Value;

const WRAPPERS: [&str; 4] = ["$numberInt", "$numberLong", "$numberDouble", "$numberDecimal"];

/// Unwraps every id and number. A whole number comes out the same whether it was an int, a long or a
/// double, as which tools that rewrite JSON may write it.
pub fn unwrap(value: &mut Value) {
    let wrapped = WRAPPERS.iter().find_map(|wrapper| value[wrapper].as_str()?.parse().ok());
    match (wrapped.or(value.as_f64().filter(|_| value.is_f64())), &mut *value) {
        (Some(number), _) if number.fract() == 0.0 && number.abs() < 1e18 => {
            *value = (number as i64).into()
        }
        (Some(number), _) if number.is_finite() => *value = number.into(),
        (_, Value::Array(values)) => values.iter_mut().for_each(unwrap),
        (_, Value::Object(fields)) => match fields.remove("$oid").or(fields.remove("$date")) {
            Some(inner) => {
                *value = inner;
                unwrap(value);
            }
            None => fields.values_mut().for_each(unwrap),
        },
        _ => {}
    }
}

/// As in `2024-03-06T10:30:00.000Z`.
pub fn date(value: &Value) -> Option<String> {
    let date = match value {
        Value::String(text) => text.parse().ok()?,
        millis => Timestamp::from_millisecond(millis.as_i64()?).ok()?,
    };
    (date >= Timestamp::UNIX_EPOCH).then(|| format!("{date:.3}"))
}

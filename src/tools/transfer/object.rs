//! Parses one JSON record, within bounds.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::record::{
    Document, ITEM_TOO_LARGE, MAX_FIELD_BYTES, MAX_ITEM_BYTES, MAX_PARTS, TOO_MANY_PARTS, UNUSABLE,
    WANTED,
};

/// PowerShell reads a program's UTF-8 in the console's code page, and so saves `ñ` as `├▒`. Every
/// Spanish accent then begins with this character.
const GARBLED_ACCENT: char = '├';
const GARBLED: &str =
    "a redirect in Windows PowerShell has garbled its accents; export it with --out";

pub fn parse(text: &[u8]) -> Result<Document, String> {
    let text = str::from_utf8(text).map_err(|_| "it is not UTF-8 text")?;
    let mut parser = serde_json::Deserializer::from_str(text);
    let mut fields = parser.deserialize_map(Fields).map_err(|error| not_json(&error))?;
    parser.end().map_err(|error| not_json(&error))?;
    if fields.len() > MAX_PARTS {
        return Err(TOO_MANY_PARTS.into());
    }
    if fields.contains_key("_id") {
        fields.retain(|name, _| WANTED.contains(&name.as_str()));
    } else if fields.iter().map(|(name, raw)| name.len() + raw.get().len()).sum::<usize>()
        > MAX_ITEM_BYTES
    {
        // A line of our own export is kept whole, so it is refused before it takes more memory.
        return Err(ITEM_TOO_LARGE.into());
    }
    // Counted inside text too, which errs by no more than one answer's length.
    let marks =
        fields.values().flat_map(|raw| raw.get().bytes()).filter(|byte| b",[{".contains(byte));
    if marks.count() > MAX_PARTS {
        return Err(TOO_MANY_PARTS.into());
    }
    if fields.values().any(|raw| raw.get().contains(GARBLED_ACCENT)) {
        return Err(GARBLED.into());
    }
    let value = |raw: &str| (raw.len() <= MAX_FIELD_BYTES).then(|| serde_json::from_str(raw).ok());
    Ok(fields
        .into_iter()
        .map(|(name, raw)| (name, value(raw.get()).flatten().unwrap_or(UNUSABLE)))
        .collect())
}

pub fn not_json(error: &serde_json::Error) -> String {
    // This kind of error quotes the text, which may hold a hash.
    if error.is_data() {
        return "it is not a JSON object".into();
    }
    format!("it is not JSON: {error} of the record")
}

/// Keeps at most one field more than a record may have.
struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = BTreeMap<String, &'de RawValue>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut fields = BTreeMap::new();
        while let Some((name, raw)) = object.next_entry()? {
            if fields.len() <= MAX_PARTS {
                fields.insert(name, raw);
            }
        }
        Ok(fields)
    }
}

//! Parses one JSON record, within bounds.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::garbled;
use super::record::{
    Document, ITEM_TOO_LARGE, MAX_FIELD_BYTES, MAX_ITEM_BYTES, MAX_PARTS, TOO_MANY_PARTS, UNUSABLE,
    WANTED,
};

const SHELL_WORDS: [&str; 4] = ["ObjectId(", "ISODate(", "NumberLong(", "NumberInt("];
const SHELL_SYNTAX: &str = "it has the mongo shell's syntax, such as ObjectId(\"…\"), which is not \
                            JSON; export it with `mongoexport --out`";

pub fn parse(text: &[u8], from_windows: bool) -> Result<Document, String> {
    let text = str::from_utf8(text).map_err(|_| "it is not UTF-8; export it again with --out")?;
    let repaired = if from_windows { garbled::repair(text)? } else { None };
    let text = repaired.as_deref().unwrap_or(text);
    let mut fields = serde_json::Deserializer::from_str(text).deserialize_map(Fields).map_err(
        |error| match () {
            _ if error.is_data() => TOO_MANY_PARTS,
            _ if SHELL_WORDS.iter().any(|word| text.contains(word)) => SHELL_SYNTAX,
            _ => "it is not valid JSON",
        },
    )?;
    if fields.contains_key("_id") {
        fields.retain(|name, _| WANTED.contains(&name.as_str()));
    } else if fields.iter().map(|(name, raw)| name.len() + raw.get().len()).sum::<usize>()
        > MAX_ITEM_BYTES
    {
        // A line of our own export is kept whole, so it is refused before it takes more memory.
        return Err(ITEM_TOO_LARGE.into());
    }
    // Counted inside text too, which errs by no more than one answer's length.
    let marks = fields.values().flat_map(|raw| raw.get().bytes()).filter(|it| b",[{".contains(it));
    if marks.count() > MAX_PARTS {
        return Err(TOO_MANY_PARTS.into());
    }
    let value = |raw: &str| (raw.len() <= MAX_FIELD_BYTES).then(|| serde_json::from_str(raw).ok());
    Ok(fields
        .into_iter()
        .map(|(name, raw)| (name, value(raw.get()).flatten().unwrap_or(UNUSABLE)))
        .collect())
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = BTreeMap<String, &'de RawValue>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut fields = BTreeMap::new();
        while let Some((name, raw)) = object.next_entry()? {
            fields.insert(name, raw);
            if fields.len() > MAX_PARTS {
                return Err(A::Error::custom(TOO_MANY_PARTS));
            }
        }
        Ok(fields)
    }
}

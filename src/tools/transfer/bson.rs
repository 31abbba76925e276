//! Splits a `mongodump` file into records: BSON documents, one after another.

use std::io::{self, BufRead, Read};

use bson::{RawBsonRef, RawDocument};
use serde_json::{Value, json};

use super::record::{
    Document, MAX_FIELD_BYTES, MAX_PARTS, MAX_RECORD_BYTES, Record, TOO_LARGE, TOO_MANY_PARTS,
    UNUSABLE, WANTED, unreadable_from_here,
};

pub struct BsonRecords<R> {
    input: R,
    offset: u64,
    bytes: Vec<u8>,
    ended: bool,
}

impl<R: BufRead> Iterator for BsonRecords<R> {
    type Item = Record<Document>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let place = format!("byte {}", self.offset);
        let content = self.read().unwrap_or_else(|error| {
            self.ended = true;
            Some(Err(unreadable_from_here(&error)))
        });
        Some(Record { place, content: content? })
    }
}

impl<R: BufRead> BsonRecords<R> {
    pub fn new(input: R) -> Self {
        Self { input, offset: 0, bytes: Vec::new(), ended: false }
    }

    fn read(&mut self) -> io::Result<Option<Result<Document, String>>> {
        if self.input.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let mut prefix = [0; 4];
        self.input.read_exact(&mut prefix)?;
        let length = u64::from(u32::from_le_bytes(prefix));
        let rest = length
            .checked_sub(4)
            .ok_or_else(|| io::Error::other("a record's length is damaged"))?;
        self.offset += length;
        if length > MAX_RECORD_BYTES as u64 {
            // MongoDB stores no document of this size, so the length is damaged.
            return Err(io::Error::other(TOO_LARGE));
        }
        self.bytes.clear();
        self.bytes.extend(prefix);
        if (self.input.by_ref().take(rest).read_to_end(&mut self.bytes)? as u64) < rest {
            return Err(io::Error::other("it is cut short"));
        }
        let document = RawDocument::from_bytes(&self.bytes).map_err(damaged);
        Ok(Some(document.and_then(|document| fields(document, true)).map_err(str::to_owned)))
    }
}

/// Only the questionnaire is nested, so nothing deeper than it is read.
fn fields(document: &RawDocument, is_top: bool) -> Result<Document, &'static str> {
    let mut fields = Document::new();
    for (count, element) in document.iter_elements().enumerate() {
        if count == MAX_PARTS {
            return Err(TOO_MANY_PARTS);
        }
        let element = element.map_err(damaged)?;
        let name = element.key().as_str();
        if is_top && !WANTED.contains(&name) {
            continue;
        }
        let value = match element.value().map_err(damaged)? {
            RawBsonRef::Null | RawBsonRef::Undefined => Value::Null,
            RawBsonRef::String(text) if text.len() <= MAX_FIELD_BYTES => text.into(),
            RawBsonRef::Boolean(flag) => flag.into(),
            RawBsonRef::Int32(number) => number.into(),
            RawBsonRef::Int64(number) => number.into(),
            RawBsonRef::Double(number) => json!({"$numberDouble": number.to_string()}),
            RawBsonRef::Decimal128(number) => json!({"$numberDecimal": number.to_string()}),
            RawBsonRef::ObjectId(id) => json!({"$oid": id.to_hex()}),
            RawBsonRef::DateTime(date) => json!({"$date": date.timestamp_millis()}),
            RawBsonRef::Document(inner) if is_top => self::fields(inner, false)?.into(),
            _ => UNUSABLE,
        };
        fields.insert(name.to_owned(), value);
    }
    Ok(fields)
}

fn damaged(_: bson::error::Error) -> &'static str {
    "it is not valid BSON"
}

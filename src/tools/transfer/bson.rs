//! Splits a `mongodump` file into records: BSON documents, one after another.

use std::io::{self, BufRead, Read};
use std::iter::from_fn;

use bson::{RawBsonRef, RawDocument};
use serde_json::{Value, json};

use super::record::{
    Document, MAX_FIELD_BYTES, MAX_PARTS, MAX_RECORD_BYTES, Record, TOO_LARGE, TOO_MANY_PARTS,
    UNUSABLE, WANTED, unreadable_from_here,
};

pub fn records(mut input: impl BufRead) -> impl Iterator<Item = Record<Document>> {
    let (mut bytes, mut offset) = (Vec::new(), Some(0));
    from_fn(move || {
        let place = format!("byte {}", offset?);
        let read = read_document(&mut input, &mut bytes);
        offset = offset.filter(|_| read.is_ok()).map(|offset| offset + bytes.len());
        let content = match read {
            Ok(0) => return None,
            Ok(_) => parse(&bytes).map_err(str::to_owned),
            Err(error) => Err(unreadable_from_here(&error)),
        };
        Some(Record { place, content })
    })
}

/// Returns its length, which is 0 at the end of the file.
fn read_document(input: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<usize> {
    if input.fill_buf()?.is_empty() {
        return Ok(0);
    }
    let mut prefix = [0; 4];
    input.read_exact(&mut prefix)?;
    let length = match u32::from_le_bytes(prefix) as usize {
        ..4 => return Err(io::Error::other("a record's length is damaged")),
        // MongoDB stores no document of this size, so the length is damaged.
        length if length > MAX_RECORD_BYTES => return Err(io::Error::other(TOO_LARGE)),
        length => length,
    };
    bytes.clear();
    if prefix.chain(input).take(length as u64).read_to_end(bytes)? < length {
        return Err(io::Error::other("it is cut short"));
    }
    Ok(length)
}

fn parse(bytes: &[u8]) -> Result<Document, &'static str> {
    fields(RawDocument::from_bytes(bytes).map_err(damaged)?, true)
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

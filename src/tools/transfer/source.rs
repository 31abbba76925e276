//! Detects an import file's format from its content, and reads it one record at a time.

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::bson::BsonRecords;
use super::json::JsonRecords;
use super::record::{Candidate, Document, Record};
use super::{convert, restore};

const HEAD_BYTES: u64 = 512;
const BUFFER_BYTES: usize = 64 * 1024;
const REMEDY: &str =
    "get a usable one with `mongoexport --uri=URI --collection=users --out=users.json`";

type Input = Box<dyn Read + Send>;
type Documents = Box<dyn Iterator<Item = Record<Document>> + Send>;

/// The error is one line: what the file is instead, and what to do.
pub fn open(
    input: Input,
    keep_roles: bool,
) -> Result<impl Iterator<Item = Record<Candidate>> + Send, String> {
    let documents = documents(input).map_err(|kind| format!("the file {kind}; {REMEDY}"))?;
    Ok(documents.map(move |Record { place, content }| Record {
        place,
        content: content.and_then(|document| match document.contains_key("formatVersion") {
            true => restore::candidate(document.into()),
            false => convert::candidate(&document.into(), keep_roles),
        }),
    }))
}

fn documents(input: Input) -> Result<Documents, String> {
    let (mut head, mut input) = peek(input)?;
    if head.starts_with(b"\x1f\x8b\x08") && !opens_with_id(&head) {
        (head, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
    }
    if let Some(kind) = foreign(&head).filter(|_| !opens_with_id(&head)) {
        return Err(kind.into());
    }
    if is_bson(&head) {
        return Ok(Box::new(BsonRecords::new(BufReader::with_capacity(BUFFER_BYTES, input))));
    }

    let (text, from_windows) = as_utf8(&head, input);
    let (head, text) = peek(text)?;
    check_json(&head)?;
    Ok(Box::new(JsonRecords::new(BufReader::with_capacity(BUFFER_BYTES, text), from_windows)))
}

/// Decodes UTF-16, and drops a byte-order mark. True if there was either, as Windows writes them.
fn as_utf8(head: &[u8], input: Input) -> (Input, bool) {
    let unmarked = match head {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let from_windows = unmarked.is_some() || Encoding::for_bom(head).is_some();
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(unmarked).bom_override(true).strip_bom(true).utf8_passthru(true);
    (Box::new(decoder.build(input)), from_windows)
}

/// The first bytes, and a reader that still has them.
fn peek(mut input: Input) -> Result<(Vec<u8>, Input), String> {
    let mut head = Vec::new();
    let unreadable = |error: io::Error| format!("cannot be read ({error})");
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// BSON starts with a length, which can look like another format's magic number. A first field
/// named `_id` is the surer sign.
fn opens_with_id(head: &[u8]) -> bool {
    head.get(4..9) == Some(b"\x07_id\0")
}

/// Whether it starts with a length, a type and a field's name.
fn is_bson(head: &[u8]) -> bool {
    let [_, _, _, _, 1..=0x13, rest @ ..] = head else { return false };
    let name = rest.iter().take_while(|byte| byte.is_ascii_graphic()).count();
    name >= 2 && rest.get(name) == Some(&0)
}

fn foreign(head: &[u8]) -> Option<&'static str> {
    let marks: [(&[u8], _); 8] = [
        (b"\x6d\xe2\x99\x81", "is a `mongodump --archive`, which only mongorestore reads"),
        (b"PK\x03\x04", "is a ZIP archive or a spreadsheet"),
        (b"\xd0\xcf\x11\xe0", "is a spreadsheet"),
        (b"SQLite format", "is an SQLite database"),
        (b"\x28\xb5\x2f\xfd", "is compressed with zstd, not gzip"),
        (b"\xfd7zXZ", "is compressed with xz, not gzip"),
        (b"BZh91AY", "is compressed with bzip2, not gzip"),
        (b"%PDF", "is a PDF"),
    ];
    let is_tar = head.get(257..262) == Some(b"ustar");
    let marked = marks.iter().find(|(mark, _)| head.starts_with(mark)).map(|(_, kind)| *kind);
    marked.or(is_tar.then_some("is a tar archive"))
}

fn check_json(head: &[u8]) -> Result<(), &'static str> {
    let text = String::from_utf8_lossy(head);
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let first_key = text.trim_start_matches(|c: char| c.is_whitespace() || "[{".contains(c));
    match first_line.chars().next() {
        None if head.len() < HEAD_BYTES as usize => Err("is empty"),
        Some('{' | '[') if first_key.starts_with("_id") => {
            Err("is what mongosh prints, with its ObjectId(…), which is not JSON")
        }
        None | Some('{' | '[') => Ok(()),
        // One stray line at the top is a bad record, not another format.
        _ if text.contains("\n{\"") => Ok(()),
        _ if text.contains(['\0', char::REPLACEMENT_CHARACTER])
            && !first_line.contains("email") =>
        {
            Err("is binary, and not BSON")
        }
        Some('<') => Err("is XML or HTML"),
        _ if first_line.contains([',', ';', '\t']) => {
            Err("is CSV, which loses types and nested answers")
        }
        _ => Err("is text, and not JSON"),
    }
}

//! Reads an import file one record at a time. Its name says whether it is BSON, and whether gzipped.

use std::io::{BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::json::JsonRecords;
use super::record::{Document, Record};
use super::{bson, convert, extended, restore};

pub const USABLE_FILES: &str = "`import` reads JSON, and the .bson or .bson.gz that mongodump \
    writes without --archive. `mongoexport --uri=URI --collection=users --out=users.json` gives a \
    usable file";
/// A file that begins with this many unreadable records is of another kind.
const UNREADABLE_AT_START: usize = 10;

type Input = Box<dyn Read + Send>;
type Documents = Box<dyn Iterator<Item = Record<Document>> + Send>;

/// The error is one line: what is wrong with the file, and what to do.
pub fn open(
    name: &Path,
    input: Input,
    keep_roles: bool,
) -> Result<impl Iterator<Item = Record> + Send + use<>, String> {
    let mut documents = documents(name, input);
    let first = up_to_first_readable(&mut documents);
    let first = first.map_err(|problem| format!("{problem}. {USABLE_FILES}"))?;
    let candidate = move |document: Document| {
        let (is_ours, mut document) = (document.contains_key("formatVersion"), document.into());
        extended::unwrap(&mut document);
        if is_ours {
            restore::candidate(document)
        } else {
            convert::candidate(document, keep_roles)
        }
    };
    let records = first.into_iter().chain(documents);
    Ok(records.map(move |record| Record {
        place: record.place,
        content: record.content.and_then(candidate),
    }))
}

fn documents(name: &Path, mut input: Input) -> Documents {
    let name = name.to_string_lossy().to_lowercase();
    if name.ends_with(".gz") {
        input = Box::new(MultiGzDecoder::new(input));
    }
    if name.trim_end_matches(".gz").ends_with(".bson") {
        return Box::new(bson::records(BufReader::new(input)));
    }
    // Bytes that are not UTF-8 pass through, so that they are refused and not replaced.
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).utf8_passthru(true).build(input);
    Box::new(JsonRecords::new(BufReader::new(text)))
}

fn up_to_first_readable(documents: &mut Documents) -> Result<Vec<Record<Document>>, String> {
    let mut records = Vec::new();
    for record in documents.take(UNREADABLE_AT_START) {
        let is_readable = record.content.is_ok();
        records.push(record);
        if is_readable {
            return Ok(records);
        }
    }
    Err(match records.first() {
        Some(Record { place, content: Err(reason) }) => format!("{place} of the file: {reason}"),
        _ => "the file is empty".into(),
    })
}

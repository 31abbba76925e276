//! Finds the newest line of each account in our own export. A file can have several: it may be two
//! exports in one, or come from a release that wrote an account twice if it moved.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Seek};
use std::iter::from_fn;

use serde_json::Deserializer;

use super::record::{Record, Version};

/// Hands each record to `send` until that says no, with whether the file has a newer line of its account.
/// From the first line of an export on, they wait in a nameless temporary file until all have been read.
pub fn mark_and_send(
    records: impl Iterator<Item = Record>,
    mut send: impl FnMut((Record, bool)) -> bool,
) -> io::Result<()> {
    let mut records = records.peekable();
    let mut of_mongodb = from_fn(|| records.next_if(|record| version_of(record).is_none()));
    if !of_mongodb.all(|record| send((record, false))) || records.peek().is_none() {
        return Ok(());
    }

    let mut waiting = BufWriter::new(tempfile::tempfile()?);
    let mut newest = HashMap::<String, Version>::new();
    for record in records {
        if let Some((id, version)) = version_of(&record)
            && newest.get(id).is_none_or(|seen| seen < version)
        {
            newest.insert(id.to_owned(), version.clone());
        }
        serde_json::to_writer(&mut waiting, &record)?;
    }

    let mut file = waiting.into_inner()?;
    file.rewind()?;
    for record in Deserializer::from_reader(BufReader::new(file)).into_iter() {
        let record: Record = record?;
        let is_outdated =
            version_of(&record).is_some_and(|(id, version)| Some(version) < newest.get(id));
        if !send((record, is_outdated)) {
            break;
        }
    }
    Ok(())
}

fn version_of(record: &Record) -> Option<(&str, &Version)> {
    let candidate = record.content.as_ref().ok()?;
    Some((candidate.id.as_str(), candidate.version.as_ref()?))
}

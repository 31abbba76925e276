//! Finds the newest line of each account in our own export. A file can have several: it may be two
//! exports in one, or come from a release that wrote an account twice if it moved.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Seek};

use serde_json::Deserializer;

use super::record::{Candidate, Record, Version};

/// Hands each record to `send`, until that says no. From the first line of an export on, they wait in a
/// nameless temporary file until all have been read.
pub fn mark_and_send(
    records: impl Iterator<Item = Record<Candidate>>,
    mut send: impl FnMut(Record<Candidate>) -> bool,
) -> io::Result<()> {
    let mut records = records.peekable();
    while let Some(record) = records.next_if(|it| version_of(it).is_none()) {
        if !send(record) {
            return Ok(());
        }
    }
    if records.peek().is_none() {
        return Ok(());
    }

    let mut waiting = BufWriter::new(tempfile::tempfile()?);
    let mut newest = HashMap::<String, Version>::new();
    for record in records {
        if let Some((id, version)) = version_of(&record)
            && newest.get(id).is_none_or(|it| it < version)
        {
            newest.insert(id.to_owned(), version.clone());
        }
        serde_json::to_writer(&mut waiting, &record)?;
    }

    let mut file = waiting.into_inner()?;
    file.rewind()?;
    for record in Deserializer::from_reader(BufReader::new(file)).into_iter() {
        let mut record: Record<Candidate> = record?;
        let is_outdated = version_of(&record).is_some_and(|(id, it)| Some(it) < newest.get(id));
        record.content.iter_mut().for_each(|it| it.is_outdated = is_outdated);
        if !send(record) {
            break;
        }
    }
    Ok(())
}

fn version_of(record: &Record<Candidate>) -> Option<(&str, &Version)> {
    let candidate = record.content.as_ref().ok()?;
    Some((candidate.id.as_str(), candidate.version.as_ref()?))
}

//! Counts an import's records, and words its report.

use std::fmt::{self, Display};

use super::ledger::{Decided, Verdict};

#[derive(Default)]
pub struct Tally {
    pub imported: u64,
    already_there: u64,
    pub skipped: u64,
    deleted: u64,
    outdated: u64,
}

impl Tally {
    /// Returns the record's lines of the report.
    pub fn count(&mut self, (record, verdict): Decided) -> String {
        let number =
            self.imported + self.already_there + self.skipped + self.deleted + self.outdated + 1;
        let (email, mut notes) =
            record.content.map(|candidate| (candidate.email, candidate.notes)).unwrap_or_default();
        let who = email.map(|email| format!(" {}", email.as_str())).unwrap_or_default();
        let (count, lines) = match verdict {
            Verdict::New => (&mut self.imported, notes),
            Verdict::Revived => {
                notes.push("was deleted here, and is back".into());
                (&mut self.imported, notes)
            }
            Verdict::AlreadyThere => (&mut self.already_there, Vec::new()),
            Verdict::StaysDeleted => (&mut self.deleted, Vec::new()),
            Verdict::Outdated => (&mut self.outdated, Vec::new()),
            Verdict::Skipped(reason) => (&mut self.skipped, vec![format!("skipped: {reason}")]),
        };
        *count += 1;
        lines
            .iter()
            .map(|line| format!("record {number} ({}){who}: {line}\n", record.place))
            .collect()
    }
}

impl Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { imported, already_there, skipped, deleted, outdated } = self;
        write!(out, "{imported} imported, {already_there} already there, {skipped} skipped")?;
        if *deleted > 0 {
            write!(out, ", {deleted} deleted here and left out (see --include-deleted)")?;
        }
        if *outdated > 0 {
            write!(out, ", {outdated} left out for a newer line or a tombstone in the file")?;
        }
        Ok(())
    }
}

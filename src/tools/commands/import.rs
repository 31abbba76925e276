//! `import`: adds the users of a MongoDB export, or of our own, without overwriting any account.

use std::fs::File;
use std::io::{self, ErrorKind, Read, stdin};
use std::path::PathBuf;
use std::pin::pin;

use clap::Args;
use futures_util::{StreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::sync::mpsc;

use super::target::{self, Target};
use crate::config::{BoxError, Env};
use crate::store::Users;
use crate::telemetry::{self, say};
use crate::tools::local;
use crate::tools::transfer::ledger::Ledger;
use crate::tools::transfer::record::Record;
use crate::tools::transfer::tally::Tally;
use crate::tools::transfer::{newest, source, writer};

/// A transaction has at most 100 steps, and each account takes two.
const BATCH: usize = 50;
/// A batch also ends at this many bytes in memory, so that large records take no more than usual ones.
const BATCH_WEIGHT: usize = 1024 * 1024;
const BATCHES_AT_ONCE: usize = 4;

/// Each record comes with whether the file has a newer line of its account.
type Batch = Vec<(Record, bool)>;

#[derive(Args)]
pub struct Options {
    /// What mongoexport, Compass, mongodump or `export` wrote; - for JSON on standard input
    file: PathBuf,
    /// Give the same report and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Keep the old backend's admins and moderators, though anyone could register as one
    #[arg(long)]
    keep_roles: bool,
    /// Bring back accounts that were deleted here, to undo a mistake
    #[arg(long)]
    include_deleted: bool,
}

pub async fn run(env: &Env, options: Options) -> Result<(), BoxError> {
    let (input, bar) = open(&options)?;
    let records = source::open(&options.file, input, options.keep_roles)?;
    if !target::exists(env) && !options.dry_run {
        local::create_store(env)?;
    }
    let (mut users, mut ledger) = (None, Ledger::default());
    if target::exists(env) {
        ledger.read(users.insert(Target::open(env).await?.users)).await?;
    }

    // The bounded channel keeps the reader from running ahead of the writes.
    let (sender, receiver) = mpsc::channel(BATCHES_AT_ONCE);
    let reader = std::thread::spawn(move || send_in_batches(records, &sender));
    let mut tally = Tally::default();
    let target = users.as_ref().filter(|_| !options.dry_run);
    let outcome = import(receiver, ledger, options.include_deleted, target, &mut tally, &bar).await;
    bar.finish_and_clear();

    if telemetry::print(&tally).is_err() {
        say(&tally);
    }
    if options.dry_run {
        say("This was a dry run: nothing was written.");
    }
    outcome.map_err(|error| format!("{error}; then run the import again to finish it"))?;
    reader.join().map_err(|_| "the file was not read to its end; report this as a bug")?.map_err(
        |error| format!("a temporary file failed ({error}); set TMPDIR to a folder with room"),
    )?;
    if tally.skipped > 0 {
        let problem = "some records were skipped; correct them and run the import again";
        return Err(format!("{problem}. {}", source::USABLE_FILES).into());
    }
    Ok(())
}

fn send_in_batches(
    records: impl Iterator<Item = Record>,
    sender: &mpsc::Sender<Batch>,
) -> io::Result<()> {
    let (mut batch, mut weight) = (Batch::new(), 0);
    newest::mark_and_send(records, |(record, is_outdated)| {
        weight += record.weight();
        batch.push((record, is_outdated));
        if batch.len() < BATCH && weight < BATCH_WEIGHT {
            return true;
        }
        weight = 0;
        sender.blocking_send(std::mem::take(&mut batch)).is_ok()
    })?;
    // This fails only if the import has stopped, which reports its own error.
    let _ = sender.blocking_send(batch);
    Ok(())
}

/// A closed pipe, as after `| head`, ends the report but not the import.
fn print(report: &str) -> io::Result<()> {
    match telemetry::print(report.trim_end_matches('\n')) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// The bar draws only on a terminal.
fn open(options: &Options) -> Result<(Box<dyn Read + Send>, ProgressBar), BoxError> {
    if options.file.as_os_str() == "-" {
        let bar = ProgressBar::no_length()
            .with_style(ProgressStyle::with_template("{spinner} {bytes} {msg}")?);
        return Ok((Box::new(bar.wrap_read(stdin())), bar));
    }
    let path = options.file.display();
    let file = File::open(&options.file).map_err(|error| format!("cannot open {path}: {error}"))?;
    let about = file.metadata()?;
    if about.is_dir() {
        return Err(
            format!("{path} is a folder; name the users.bson or users.bson.gz in it").into()
        );
    }
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {msg}, {eta} left")?;
    let bar = ProgressBar::new(about.len()).with_style(style);
    Ok((Box::new(bar.wrap_read(file)), bar))
}

/// Writes several batches concurrently, and reports them in the file's order. A dry run has no
/// `users`, and writes nothing.
async fn import(
    receiver: mpsc::Receiver<Batch>,
    mut ledger: Ledger,
    may_revive: bool,
    users: Option<&Users>,
    tally: &mut Tally,
    bar: &ProgressBar,
) -> Result<(), BoxError> {
    let batches = stream::unfold(receiver, |mut receiver| async {
        receiver.recv().await.map(|batch| (batch, receiver))
    });
    let written = batches.map(|batch| {
        let decided = batch.into_iter().map(|record| ledger.decide(record, may_revive)).collect();
        writer::store(users, decided)
    });
    let mut written = pin!(written.buffered(BATCHES_AT_ONCE));
    while let Some(batch) = written.next().await {
        let report: String = batch?.into_iter().map(|decided| tally.count(decided)).collect();
        if !report.is_empty() {
            bar.suspend(|| print(&report))?;
        }
        bar.set_message(format!("{} imported", tally.imported));
    }
    Ok(())
}

//! Delivers the embedded store's stream to the webhook, as Lambda's event source mapping does on
//! AWS.

use std::path::Path;
use std::time::Duration;

use dynoxide::Database;
use dynoxide::actions::get_records::GetRecordsRequest;
use dynoxide::actions::get_shard_iterator::encode_shard_iterator;
use rusqlite::Connection;
use serde_json::json;
use tokio::time::sleep;

use super::database::Store;
use crate::config::BoxError;
use crate::domain::outage::Outage;
use crate::events::stream::{Batch, Consumer};

const IDLE_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// The embedded store never expires stream records, and they hold password hashes. So each is
/// deleted once it is delivered. Those that remain are where to resume after a crash.
pub struct Stream {
    database: Database,
    file: Connection,
    start: String,
}

impl Stream {
    pub fn open(file: &Path, table: &str) -> Result<Self, BoxError> {
        let start = encode_shard_iterator(table, &dynoxide::streams::shard_id(table), 0);
        let stream = Self { database: Store::open(file)?.0, file: Connection::open(file)?, start };
        // Without this index, each write scans all the waiting records.
        stream.file.execute_batch(
            "PRAGMA synchronous = NORMAL; CREATE INDEX IF NOT EXISTS stream_order \
             ON _stream_records (table_name, CAST(sequence_number AS INTEGER))",
        )?;
        Ok(stream)
    }

    /// On a thread of its own, since SQLite blocks.
    pub fn deliver_to(self, consumer: Consumer) -> Result<(), BoxError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        std::thread::spawn(move || runtime.block_on(self.run(consumer)));
        Ok(())
    }

    async fn run(self, consumer: Consumer) {
        let mut pause = IDLE_PAUSE;
        loop {
            pause = match self.round(&consumer).await {
                Ok(Round::Delivered) => Duration::ZERO,
                Ok(Round::Idle) => IDLE_PAUSE,
                Ok(Round::Stuck) => (pause * 2).clamp(IDLE_PAUSE, LONGEST_PAUSE),
                Err(error) => {
                    Outage::new("the local stream", error, "check DATA_DIR").log();
                    LONGEST_PAUSE
                }
            };
            sleep(pause).await;
        }
    }

    async fn round(&self, consumer: &Consumer) -> Result<Round, BoxError> {
        let request = GetRecordsRequest { shard_iterator: self.start.clone(), limit: Some(100) };
        let Batch { records } = serde_json::from_value(json!(self.database.get_records(request)?))?;
        let done = consumer.deliver(&records).await;
        if done > 0 {
            let first = "SELECT rowid FROM _stream_records ORDER BY rowid LIMIT ?1";
            self.file.execute(
                &format!("DELETE FROM _stream_records WHERE rowid IN ({first})"),
                [done],
            )?;
        }
        Ok(match done {
            _ if done < records.len() => Round::Stuck,
            0 => Round::Idle,
            _ => Round::Delivered,
        })
    }
}

enum Round {
    Delivered,
    Idle,
    Stuck,
}

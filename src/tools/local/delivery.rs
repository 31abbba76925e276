//! Delivers the embedded store's stream to the webhook, as Lambda's event source mapping does on
//! AWS.

use std::path::Path;
use std::time::Duration;

use dynoxide::actions::get_shard_iterator::encode_shard_iterator;
use rusqlite::Connection;
use serde_json::json;
use tokio::time::sleep;

use super::database::Store;
use super::tables::USERS;
use crate::config::BoxError;
use crate::domain::outage::Outage;
use crate::events::stream::{Batch, Consumer};

const IDLE_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// The embedded store never expires stream records, and they hold password hashes. So each is
/// deleted once it is delivered. Those that remain are where to resume after a crash.
pub struct Stream {
    store: Store,
    file: Connection,
}

impl Stream {
    pub fn open(file: &Path) -> Result<Self, BoxError> {
        let stream = Self { store: Store::open(file)?, file: Connection::open(file)? };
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
            pause = self.deliver_some(&consumer, pause).await.unwrap_or_else(|error| {
                Outage::new("the local stream", error, "check DATA_DIR").log();
                LONGEST_PAUSE
            });
            sleep(pause).await;
        }
    }

    /// Returns how long to pause, which doubles while a record is stuck.
    async fn deliver_some(&self, to: &Consumer, pause: Duration) -> Result<Duration, BoxError> {
        let start = encode_shard_iterator(USERS, &dynoxide::streams::shard_id(USERS), 0);
        let batch = self.store.ask("GetRecords", &json!({"ShardIterator": start, "Limit": 100}))?;
        let Batch { records } = serde_json::from_value(batch)?;
        let done = to.deliver(&records).await;
        if done > 0 {
            let first = "SELECT rowid FROM _stream_records ORDER BY rowid LIMIT ?1";
            let delete = format!("DELETE FROM _stream_records WHERE rowid IN ({first})");
            self.file.execute(&delete, [done])?;
        }
        Ok(match done {
            _ if done < records.len() => (pause * 2).clamp(IDLE_PAUSE, LONGEST_PAUSE),
            0 => IDLE_PAUSE,
            _ => Duration::ZERO,
        })
    }
}

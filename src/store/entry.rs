//! Optimistic locking for an item of the state table: read it, change it, and write it back unless
//! someone else wrote first.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::expression::{Expression, absent};
use super::table::{Item, Sending, Table, Write};
use crate::domain::clock::Seconds;
use crate::domain::outage::Outage;
use crate::domain::random;

/// An item keeps the ids of this many writes, so that a retried write can see that it succeeded.
const WRITES_REMEMBERED: usize = 16;
/// Only a backstop: one writer succeeds in each round, and the limits soon refuse the others.
const MAX_ROUNDS: usize = 64;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Record<T> {
    key: String,
    expires_at: Seconds,
    /// The ids of the latest writes, newest first.
    writes: Vec<String>,
    value: T,
}

#[derive(Clone)]
pub struct Entry<'a, T> {
    table: &'a Table,
    key: String,
    now: Seconds,
    forgotten_at: fn(&T) -> Seconds,
    seen: Record<T>,
}

impl<'a, T: Clone + Default + PartialEq + Serialize + DeserializeOwned> Entry<'a, T> {
    pub(super) async fn read(
        table: &'a Table,
        key: String,
        now: Seconds,
        forgotten_at: fn(&T) -> Seconds,
    ) -> Result<Self, Outage> {
        let item = table.get(&key).await?;
        let mut entry = Self { table, key, now, forgotten_at, seen: Record::default() };
        entry.see(item).map(|()| entry)
    }

    /// The value of an item that a scan has found. `None` if it has expired.
    pub(super) fn value_in(table: &Table, item: Item, now: Seconds) -> Result<Option<T>, Outage> {
        let record: Record<T> = table.decode(item)?;
        Ok((now < record.expires_at).then_some(record.value))
    }

    /// The value as it was last read or written.
    pub fn value(&self) -> &T {
        &self.seen.value
    }

    /// Applies `rule` atomically. If someone else has written since our read, `rule` runs again on
    /// their value.
    pub async fn change<R>(&mut self, rule: impl Fn(&mut T) -> R) -> Result<R, Outage> {
        let id = random::hex::<6>()?;
        for _ in 0..MAX_ROUNDS {
            let mut value = self.seen.value.clone();
            let outcome = rule(&mut value);
            if value == self.seen.value {
                return Ok(outcome);
            }
            let unchanged = match self.seen.writes.first() {
                Some(latest) => Expression::new("#writes[0] = :latest").with("latest", latest),
                None => absent("key"),
            };
            let writes = [&id].into_iter().chain(&self.seen.writes).take(WRITES_REMEMBERED);
            let record = Record {
                key: self.key.clone(),
                expires_at: (self.forgotten_at)(&value).max(self.now),
                writes: writes.cloned().collect(),
                value,
            };
            match self.table.put(&record, unchanged, Sending::WithRetries).await? {
                Write::Done(()) => self.seen = record,
                Write::Refused(item) => self.see(item)?,
            }
            if self.seen.writes.contains(&id) {
                return Ok(outcome);
            }
        }
        Err(Outage::new(
            self.table.setting,
            "too many writers on one item",
            "set or lower RATE_LIMIT_PER_IP",
        ))
    }

    pub async fn delete(&self) -> Result<(), Outage> {
        self.table.delete(&self.key).await
    }

    fn see(&mut self, item: Option<Item>) -> Result<(), Outage> {
        self.seen = item.map(|item| self.table.decode(item)).transpose()?.unwrap_or_default();
        // TTL can delete an item days late, so check the expiry here.
        if self.now >= self.seen.expires_at {
            self.seen.value = T::default();
        }
        Ok(())
    }
}

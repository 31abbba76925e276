//! Reads every item of the users table, also while accounts move.
//!
//! A scan follows the addresses, so it misses an account that moves from ahead of it to behind it. An id
//! keeps its place in its index. So the index says who is missing, and those are fetched one by one. It is
//! read before and after the table, since it lags for a moment after each move.

use std::collections::HashSet;

use super::writer::with_retries;
use crate::domain::outage::Outage;
use crate::store::{Item, Users, id_of};

pub struct FullScan<'a> {
    users: &'a Users,
    /// The ids that the index has shown.
    expected: HashSet<String>,
    seen: HashSet<String>,
    next: Next,
}

enum Next {
    PageAfter(Option<String>),
    TheMissed,
    End,
}

impl<'a> FullScan<'a> {
    pub async fn start(users: &'a Users) -> Result<Self, Outage> {
        // This read finds out if it is no users table, which would otherwise look empty.
        with_retries(|| users.ping()).await?;
        let expected = indexed_ids(users).await?;
        Ok(Self { users, expected, seen: HashSet::new(), next: Next::PageAfter(None) })
    }

    /// An account that moves or is deleted meanwhile can come twice: as it was, and then as it is.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Item>>, Outage> {
        let (page, next) = match &self.next {
            Next::PageAfter(key) => match with_retries(|| self.users.scan(key.as_deref())).await? {
                (page, None) => (page, Next::TheMissed),
                (page, key) => (page, Next::PageAfter(key)),
            },
            Next::TheMissed => (self.missed().await?, Next::End),
            Next::End => return Ok(None),
        };
        self.next = next;
        self.seen.extend(page.iter().filter_map(id_of).map(str::to_owned));
        Ok(Some(page))
    }

    async fn missed(&mut self) -> Result<Vec<Item>, Outage> {
        self.expected.extend(indexed_ids(self.users).await?);
        let mut items = Vec::new();
        for id in self.expected.difference(&self.seen) {
            let lost = Outage::new(format!("the account {id}"), "it cannot be found", "try again");
            let lost = Outage { transient: true, ..lost };
            let find = || async { self.users.item_of(id).await?.ok_or_else(|| lost.clone()) };
            items.push(with_retries(find).await?);
        }
        Ok(items)
    }
}

async fn indexed_ids(users: &Users) -> Result<HashSet<String>, Outage> {
    let (mut ids, mut after) = (HashSet::new(), None);
    loop {
        let (page, next) = with_retries(|| users.ids(after.clone())).await?;
        ids.extend(page);
        if next.is_none() {
            return Ok(ids);
        }
        after = next;
    }
}

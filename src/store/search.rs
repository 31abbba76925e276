//! Finds accounts without their address: by id through the index, or by paging through the table.

use std::time::Duration;

use super::deletions::Stored;
use super::users::{ID, ID_INDEX, Users};
use crate::domain::outage::Outage;
use crate::domain::user::{User, UserId};
use crate::services::deadline;

pub const INDEX_NOT_READY: &str = "the index byId is being built, or is missing";
/// A scan stops when the request has only this long left.
const RESERVE: Duration = Duration::from_secs(3);

impl Users {
    pub async fn find_by_id(&self, id: &UserId) -> Result<Option<User>, Outage> {
        let keys = match self.0.query(ID_INDEX, ID, id.as_str()).await {
            Err(outage) if outage.is_invalid_request() => return self.scan_for(id).await,
            keys => keys?,
        };
        for key in keys {
            if let Some(user) = self.read(&key).await?.filter(|user| user.id == *id) {
                return Ok(Some(user));
            }
        }
        Ok(None)
    }

    /// The fallback without the index: a new one takes minutes to fill, and a restored table may
    /// have none.
    async fn scan_for(&self, id: &UserId) -> Result<Option<User>, Outage> {
        let mut after = None;
        while deadline::left() > RESERVE {
            let (page, next) = self.page(after.as_deref(), 1000).await?;
            match page.into_iter().find(|user| user.id == *id) {
                None if next.is_some() => after = next,
                found => return Ok(found),
            }
        }
        Err(Outage::new(self.0.setting, INDEX_NOT_READY, "wait until the index is ACTIVE"))
    }

    /// Reads up to `limit` accounts that follow the key `after`. Also yields the key to go on from.
    pub async fn page(
        &self,
        after: Option<&str>,
        limit: u16,
    ) -> Result<(Vec<User>, Option<String>), Outage> {
        let (items, next) = self.0.scan(after, limit, None).await?;
        // One damaged item must not hide all that follow it.
        let users =
            items.into_iter().filter_map(|item| match self.stored(item).inspect_err(Outage::log) {
                Ok(Stored::Account(user)) => Some(*user),
                _ => None,
            });
        Ok((users.collect(), next))
    }
}

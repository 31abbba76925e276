//! Finds accounts without their address: through an index, or by paging through the table.

use super::deletions::Stored;
use super::table::{Index, Page};
use super::users::{ID, Users};
use crate::domain::outage::{Outage, OutageKind};
use crate::domain::user::{User, UserId};

pub const BY_ID: Index = Index { name: "byId", key: ID };
pub const BY_GOOGLE_ID: Index = Index { name: "byGoogleId", key: "googleId" };

impl Users {
    pub async fn find_by_id(&self, id: &UserId) -> Result<Option<User>, Outage> {
        self.find(BY_ID, id.as_str(), |user| user.id == *id).await
    }

    pub async fn find_by_google_id(&self, id: &str) -> Result<Option<User>, Outage> {
        self.find(BY_GOOGLE_ID, id, |user| user.google_id.as_deref() == Some(id)).await
    }

    /// An index lags, so `is_wanted` checks each account as the table has it now.
    async fn find(
        &self,
        index: Index,
        value: &str,
        is_wanted: impl Fn(&User) -> bool,
    ) -> Result<Option<User>, Outage> {
        let keys = self.table.query(index, value).await;
        for key in keys.map_err(|outage| self.blame_index(outage))? {
            if let Some(user) = self.read(&key).await?.filter(&is_wanted) {
                return Ok(Some(user));
            }
        }
        Ok(None)
    }

    /// DynamoDB calls a read of an index invalid if the index is missing or still filling.
    pub(super) fn blame_index(&self, outage: Outage) -> Outage {
        if !outage.is_invalid_request() {
            return outage;
        }
        let remedy = "wait until byId and byGoogleId are ACTIVE, or add the one that is missing";
        let outage =
            Outage::new(self.table.setting, "an index is being built, or is missing", remedy);
        Outage { kind: OutageKind::IndexNotReady, ..outage }
    }

    /// Reads up to `limit` accounts that follow the key `after`.
    pub async fn page(&self, after: Option<&str>, limit: u16) -> Result<Page<User>, Outage> {
        let (items, next) = self.table.scan(after, limit, None).await?;
        // One damaged item must not hide all that follow it.
        let read = |item| match self.stored(item).inspect_err(Outage::log) {
            Ok(Stored::Account(user)) => Some(*user),
            _ => None,
        };
        Ok((items.into_iter().filter_map(read).collect(), next))
    }
}

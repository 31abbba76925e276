//! Creates an account, with one conditional put.

use super::attempts::Attempts;
use super::deletions;
use super::expression::absent;
use super::table::Write;
use super::transaction::Step;
use super::users::{KEY, Users};
use crate::domain::outage::Outage;
use crate::domain::user::User;

pub enum Created {
    Yes,
    /// With the account that has the address, if it can be read.
    AddressTaken(Option<Box<User>>),
}

impl Users {
    pub async fn put_if_absent(&self, user: &User) -> Result<Created, Outage> {
        let attempts = Attempts::landing_at_most_once();
        match self.0.put(user, absent(KEY), &attempts).await {
            Ok(Write::Done(())) => Ok(Created::Yes),
            Ok(Write::Refused(holder)) => {
                Ok(Created::AddressTaken(holder.and_then(|item| self.0.decode(item).ok())))
            }
            Err(_) if attempts.may_have_landed() => Box::pin(self.put_unless_landed(user)).await,
            Err(outage) => Err(outage),
        }
    }

    /// The retry of a put that went unanswered. The account may since have moved or been deleted,
    /// and must not then be created again.
    async fn put_unless_landed(&self, user: &User) -> Result<Created, Outage> {
        if self.find_by_id(&user.id).await?.is_some() {
            return Ok(Created::Yes);
        }
        let not_deleted = Step::RequireFree(deletions::key_of(&user.id));
        if self.0.transact([Step::Create(self.0.encode(user)?), not_deleted]).await? {
            return Ok(Created::Yes);
        }
        let holder = self.get(&user.email).await?;
        let is_ours = holder.as_ref().is_some_and(|it| it.id == user.id);
        if is_ours || self.tombstone(&user.id).await?.is_some() {
            return Ok(Created::Yes);
        }
        Ok(Created::AddressTaken(holder.map(Box::new)))
    }
}

//! Creates an account, with one conditional put.

use super::expression::Expression;
use super::table::{Sending, Write};
use super::users::Users;
use crate::domain::outage::Outage;
use crate::domain::user::User;

pub enum Created {
    Yes,
    /// With the account that has the address, if it can be read.
    AddressTaken(Option<Box<User>>),
}

impl Users {
    /// The SDK does not retry this put. If an item were sent twice, the copy that came late could bring
    /// back the id and the token of an account that has since moved or been deleted.
    pub async fn put_if_absent(&self, user: &User) -> Result<Created, Outage> {
        let address_is_free = Expression::new("attribute_not_exists(email)");
        match self.table.put(user, address_is_free, Sending::Once).await? {
            Write::Done(()) => Ok(Created::Yes),
            Write::Refused(holder) => {
                Ok(Created::AddressTaken(holder.and_then(|item| self.table.decode(item).ok())))
            }
        }
    }
}

//! Stores an account of an earlier format in today's.

use aws_sdk_dynamodb::types::ReturnValue;
use serde_json::{Map, Value};

use super::attempts::Attempts;
use super::expression::{Change, number};
use super::users::Users;
use crate::domain::outage::Outage;
use crate::domain::user::User;

impl Users {
    /// It runs before an account's first update, which names today's attributes. It writes only the
    /// attributes that differ.
    pub(super) async fn store_upgraded(&self, user: &User) -> Result<(), Outage> {
        if user.revision > 0 {
            return Ok(());
        }
        let key = user.email.as_str();
        let Some(item) = self.0.get(key).await? else { return Ok(()) };
        let old: Value = serde_dynamo::from_item(item.clone()).map_err(|_| self.0.malformed())?;
        let new = self.0.json(item)?;
        if new == old {
            return Ok(());
        }

        let names = old.as_object().into_iter().chain(new.as_object()).flat_map(Map::keys);
        let mut change = Change::default();
        for name in names.filter(|&name| old.get(name) != new.get(name)) {
            change = match new.get(name) {
                Some(value) => change.set(name, self.0.attribute(value)?),
                None => change.remove(name),
            };
        }
        // A refusal means that another request has done this, or that the account has gone.
        let condition = "#formatVersion = :read";
        let values: Vec<_> =
            change.values().chain([("read", number(&old["formatVersion"]))]).collect();
        let (update, attempts) = (change.expression(), Attempts::default());
        self.0.update(key, &update, condition, &values, ReturnValue::None, &attempts).await?;
        Ok(())
    }
}

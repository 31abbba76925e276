//! Moving an account to another address, which is another key.

use aws_sdk_dynamodb::types::AttributeValue;

use super::attributes;
use super::expression::{Item, TRUE, text};
use super::transaction::Step;
use super::users::{KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::sessions::devices::{Device, Devices};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::stamp::Stamp;
use crate::domain::user::{Provider, User};

/// Marks an item that a move put there, which the stream cannot otherwise tell from a new account.
pub const MOVED: &str = "moved";
const MAX_ROUNDS: usize = 8;

pub enum Moved {
    Yes(Box<User>),
    AddressTaken,
    /// The caller's token ended first.
    Revoked,
}

impl Users {
    /// The old item is deleted only if it is still exactly what was copied, so
    /// an edit that slips in between makes the move start over and take it along.
    pub async fn change_email(
        &self,
        user: &User,
        to: &Email,
        networks: &[NetworkDigest],
        next: &Device,
    ) -> Result<Moved, Outage> {
        let (from, stamp) = (user.email.as_str(), Stamp::generate()?);
        let unrevoked = |item: &Item| {
            item.get("stamp") == Some(&text(user.stamp.as_str()))
                && item.get("isActive") == Some(&TRUE)
        };
        for _ in 0..MAX_ROUNDS {
            let Some(old) = self.0.get(from).await?.filter(unrevoked) else {
                return Ok(Moved::Revoked);
            };
            let mut new = relocated(old.clone(), to, &stamp);
            new.insert("networks".into(), self.0.attribute(&networks)?);
            new.insert("devices".into(), self.0.attribute(&Devices::new(&stamp, Some(next)))?);
            let moved = self.0.decode(new.clone())?;
            let (condition, values) = unchanged(&old);
            let delete = Step::Delete { key: from, condition: &condition, values: &values };
            if self.0.transact([Step::Create(new), delete]).await? {
                return Ok(Moved::Yes(moved));
            }
            match self.get(to).await? {
                Some(holder) if holder.stamp == stamp => return Ok(Moved::Yes(holder.into())),
                Some(holder) if holder.id == user.id => return Ok(Moved::Revoked),
                Some(_) => return Ok(Moved::AddressTaken),
                None => {}
            }
        }
        Err(Outage::new(
            self.0.setting,
            "an account kept changing while it moved",
            "none: the caller retries",
        ))
    }
}

/// It works on the item, so attributes that this release does not know move too.
fn relocated(mut item: Item, to: &Email, stamp: &Stamp) -> Item {
    item.remove("googleId");
    let changes = [
        (KEY, text(to.as_str())),
        ("stamp", text(stamp.as_str())),
        ("addressStamp", text(stamp.as_str())),
        (MOVED, TRUE),
        ("isEmailVerified", TRUE),
        // Or any Google user with the new address could join it.
        ("provider", text(Provider::Local.as_str())),
    ];
    item.extend(changes.map(|(name, value)| (name.to_owned(), value)));
    item
}

/// Items have no revision number that every writer raises, so the condition compares each
/// attribute, and requires that those which an account may have but this one lacks are still absent.
fn unchanged(item: &Item) -> (String, Vec<(&str, AttributeValue)>) {
    let ours =
        item.iter().filter(|(name, _)| name.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    let values: Vec<_> = ours.map(|(name, value)| (name.as_str(), value.clone())).collect();
    let same = values.iter().map(|(name, _)| format!("#{name} = :{name}"));
    let absent = attributes::of::<User>().iter().filter(|name| !item.contains_key(**name));
    let terms: Vec<_> =
        same.chain(absent.map(|name| format!("attribute_not_exists(#{name})"))).collect();
    (terms.join(" AND "), values)
}

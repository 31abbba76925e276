//! Moves an account to another address. The address is the table's key, so this replaces the item.

use aws_sdk_dynamodb::types::AttributeValue;

use super::attributes;
use super::expression::{Item, TRUE, text};
use super::transaction::Step;
use super::users::{KEY, Users};
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::sessions::list::{Session, SessionList};
use crate::domain::sessions::network::NetworkDigest;
use crate::domain::stamp::Stamp;
use crate::domain::user::{Provider, User};

/// Marks an item that a move put there, which the stream cannot otherwise tell from a new account.
pub const MOVED: &str = "moved";
const MAX_ROUNDS: usize = 8;

pub enum Moved {
    Yes(Box<User>),
    AddressTaken,
    /// The account went or moved first, or for its owner's move, the caller's token ended.
    Revoked,
}

impl Users {
    /// The owner's own move, after a code came back from the new address.
    pub async fn change_email(
        &self,
        user: &User,
        to: &Email,
        networks: &[NetworkDigest],
        next: &Session,
    ) -> Result<Moved, Outage> {
        let stamp = Stamp::generate()?;
        let plan = Move {
            expects: vec![("stamp", text(user.stamp.as_str())), ("isActive", TRUE)],
            sets: vec![
                ("isEmailVerified", TRUE),
                ("networks", self.0.attribute(&networks)?),
                ("devices", self.0.attribute(&SessionList::new(&stamp, Some(next)))?),
            ],
            removes: &[],
            stamp,
        };
        self.relocate(user, to, plan).await
    }

    /// Support's move. A thief may hold every way in, so all end, and the owner resets the password.
    pub async fn set_email(&self, user: &User, to: &Email) -> Result<Moved, Outage> {
        let stamp = Stamp::generate()?;
        let plan = Move {
            expects: vec![("id", text(user.id.as_str()))],
            sets: vec![
                ("isEmailVerified", AttributeValue::Bool(false)),
                ("devices", self.0.attribute(&SessionList::new(&stamp, None))?),
            ],
            removes: &["passwordHash", "importedHash", "receipt", "networks"],
            stamp,
        };
        self.relocate(user, to, plan).await
    }

    /// Copies the item to the new key and deletes the old one, in one transaction. That fails if
    /// the old item has changed since it was copied, and the move then starts over.
    async fn relocate(&self, user: &User, to: &Email, plan: Move) -> Result<Moved, Outage> {
        let from = user.email.as_str();
        let is_expected =
            |item: &Item| plan.expects.iter().all(|(name, value)| item.get(*name) == Some(value));
        for _ in 0..MAX_ROUNDS {
            let Some(old) = self.0.get(from).await?.filter(is_expected) else {
                return Ok(Moved::Revoked);
            };
            let new = plan.apply(old.clone(), to);
            let moved = self.0.decode(new.clone())?;
            let (condition, values) = unchanged(&old);
            let delete = Step::Delete { key: from, condition: &condition, values: &values };
            if self.0.transact([Step::Create(new), delete]).await? {
                return Ok(Moved::Yes(moved));
            }
            match self.get(to).await? {
                Some(holder) if holder.stamp == plan.stamp => return Ok(Moved::Yes(holder.into())),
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

/// What a move needs of the item, and what it changes beside the address.
struct Move {
    expects: Vec<(&'static str, AttributeValue)>,
    sets: Vec<(&'static str, AttributeValue)>,
    removes: &'static [&'static str],
    stamp: Stamp,
}

impl Move {
    /// It works on the raw item, so attributes that this release does not know move too.
    fn apply(&self, mut item: Item, to: &Email) -> Item {
        item.retain(|name, _| name != "googleId" && !self.removes.contains(&name.as_str()));
        let always = [
            (KEY, text(to.as_str())),
            ("stamp", text(self.stamp.as_str())),
            ("addressStamp", text(self.stamp.as_str())),
            (MOVED, TRUE),
            // Any Google user with the new address could join an account whose provider is Google.
            ("provider", text(Provider::Local.as_str())),
        ];
        item.extend(
            always.iter().chain(&self.sets).map(|(name, value)| (name.to_string(), value.clone())),
        );
        item
    }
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

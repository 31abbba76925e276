//! One user in an import file, and the limits on its size.

use std::io;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::domain::fields::email::Email;
use crate::domain::user::UserId;

pub const MAX_RECORD_BYTES: usize = 32 * 1024 * 1024;
pub const TOO_LARGE: &str = "it is larger than 32 MB";

/// No item of the table is this large.
pub const MAX_FIELD_BYTES: usize = 1024 * 1024;

/// An item may have 400 KB. This leaves room for DynamoDB's overhead, and for the account to grow.
pub const MAX_ITEM_BYTES: usize = 350 * 1024;
pub const ITEM_TOO_LARGE: &str = "it is larger than 350 KB, which no account is";

/// Each field or element that is read takes many times its size in memory. An account has hundreds at most.
pub const MAX_PARTS: usize = 5000;
pub const TOO_MANY_PARTS: &str = "it has more than 5,000 fields";

/// The fields of a MongoDB user that are ours. The rest, avatars above all, is never parsed.
pub const WANTED: [&str; 16] = [
    "_id",
    "email",
    "password",
    "firstName",
    "lastName",
    "role",
    "phone",
    "isActive",
    "isEmailVerified",
    "totalOrders",
    "totalSpent",
    "loyaltyPoints",
    "createdAt",
    "lastLogin",
    "fitnessProfile",
    "fitaiidAuth",
];

/// Stands for a value of a size or type that no rule accepts.
pub const UNUSABLE: Value = Value::Array(Vec::new());

/// A user's fields, in Extended JSON.
pub type Document = Map<String, Value>;

#[derive(Serialize, Deserialize)]
pub struct Record<T = Candidate> {
    /// Such as `line 7` or `byte 4096`.
    pub place: String,
    /// The error says why it is skipped. It never quotes the record, which holds a hash.
    pub content: Result<T, String>,
}

/// A user who is ready to be stored.
#[derive(Serialize, Deserialize)]
pub struct Candidate {
    pub id: UserId,
    /// `None` for the record of a deletion.
    pub email: Option<Email>,
    pub item: Value,
    /// What had to change on the way.
    pub notes: Vec<String>,
    /// For a line of our own export: a higher one is a later state of its account.
    pub version: Option<Version>,
}

impl Record {
    /// Roughly the bytes that it takes in memory.
    pub fn weight(&self) -> usize {
        self.content.as_ref().map_or(0, |candidate| weight_of(&candidate.item))
    }
}

fn weight_of(value: &Value) -> usize {
    /// Even an object with one field allocates a whole node of its map.
    const OBJECT: usize = 640;
    let contents = match value {
        Value::String(text) => text.len(),
        Value::Array(values) => values.iter().map(weight_of).sum(),
        Value::Object(fields) => {
            OBJECT + fields.iter().map(|(name, value)| name.len() + weight_of(value)).sum::<usize>()
        }
        _ => 0,
    };
    size_of::<Value>() + contents
}

#[derive(Clone, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Version {
    /// An earlier format has no revision, so the time of the last move decides.
    Account {
        revision: u64,
        moved_at: Option<String>,
    },
    Deleted,
}

pub fn unreadable_from_here(error: &io::Error) -> String {
    format!("the file cannot be read from here on ({error})")
}

//! All access to DynamoDB: keys, expressions and item conversion.
//!
//! The SDK retries a write whose reply was lost. So each write here is either harmless to repeat,
//! or recognises its own result when its condition fails. If it can tell neither, it is an outage.
//!
//! Most conditions use the account's stamp: a random value that every token carries, and that is
//! replaced to revoke them all. Reads of items are strongly consistent.

mod administration;
mod attempts;
mod attributes;
mod bulk;
mod client;
mod consents;
mod creation;
mod credentials;
pub mod deletions;
mod edits;
mod endings;
mod entry;
mod expression;
pub mod formats;
mod recovery;
mod relocation;
pub mod schema;
mod search;
mod sessions;
mod state;
mod summaries;
mod table;
mod transaction;
mod two_factor;
mod upgrade;
mod users;

pub use bulk::id_of;
pub use client::client;
pub use creation::Created;
pub use credentials::{CodeEntry, Link};
pub use deletions::Stored;
pub use entry::Entry;
pub use expression::Item;
pub use recovery::Recovery;
pub use relocation::{MOVED, Moved};
pub use search::INDEX_NOT_READY;
pub use sessions::SignIn;
pub use state::{LockoutKey, Owner, State};
pub use summaries::Summary;
pub use two_factor::Spending;
pub use users::Users;

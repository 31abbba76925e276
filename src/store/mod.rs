//! All access to DynamoDB: keys, expressions and item conversion.
//!
//! `formats.md` describes the stored items.
//!
//! The SDK retries a write whose reply was lost. So each write here is either harmless to repeat,
//! or recognises its own result when its condition fails. If it can tell neither, it is an outage.
//!
//! Most conditions use the account's stamp: a random value that every token carries, and that is
//! replaced to revoke them all. Reads of items are strongly consistent.

mod administration;
mod bulk;
mod client;
mod creation;
mod credentials;
pub mod deletions;
mod edits;
mod entry;
mod expression;
pub mod formats;
mod profile;
mod relocation;
mod retry_watch;
mod revocation;
mod search;
mod sessions;
mod state;
mod table;
mod transaction;
mod users;

pub use bulk::id_of;
pub use client::client;
pub use creation::Created;
pub use credentials::{Link, SignIn};
pub use deletions::Stored;
pub use entry::Entry;
pub use relocation::{MOVED, Moved};
pub use search::{BY_GOOGLE_ID, BY_ID};
pub use state::{Counter, LockoutKey, State, Subject};
pub use table::{Index, Item};
pub use users::Users;

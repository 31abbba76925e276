//! All access to DynamoDB: keys, expressions and item conversion.
//!
//! The SDK retries a write whose reply was lost. So each write here is either harmless to repeat,
//! or recognises its own result when its condition fails.

mod administration;
mod attributes;
#[cfg(feature = "local")]
mod bulk;
mod client;
mod consents;
mod credentials;
pub mod deletions;
mod edits;
mod endings;
mod entry;
mod expression;
mod relocation;
#[cfg(feature = "local")]
pub mod schema;
mod search;
mod sessions;
mod state;
#[cfg(feature = "local")]
mod summaries;
mod table;
mod transaction;
mod two_factor;
mod users;

pub use client::client;
pub use credentials::Link;
pub use deletions::Stored;
pub use entry::Entry;
pub use relocation::{MOVED, Moved};
pub use search::INDEX_NOT_READY;
pub use sessions::SignIn;
pub use state::{LockoutKey, Owner, State};
#[cfg(feature = "local")]
pub use summaries::Summary;
#[cfg(feature = "local")]
pub use table::{FORMAT_VERSION, TWO_FACTOR_VERSION};
pub use users::{Created, Users};

//! Every key, expression and item conversion.
//!
//! The SDK retries a write whose reply was lost, so each write here either is
//! harmless to repeat or recognises its own work when its condition fails.

mod state;
mod table;
mod users;

pub use state::State;
pub use users::{Created, Users};

pub const USERS_KEY: &str = "email";
pub const STATE_KEY: &str = "key";
#[cfg(feature = "local")]
pub const STATE_TTL: &str = "expiresAt";

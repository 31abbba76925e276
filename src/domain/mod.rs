//! Values and rules, free of I/O. Raw input becomes one of these types once.
//!
//! Their `Deserialize` impls are for the store and check nothing, so that a
//! stricter rule never shuts out data that is already there.

pub mod clock;
pub mod codes;
pub mod cursor;
pub mod fields;
pub mod imported;
pub mod keyring;
pub mod outage;
pub mod random;
pub mod search;
pub mod sessions;
pub mod stamp;
pub mod user;

//! Values and rules, without I/O. Raw input is parsed into these types once.
//!
//! Their `Deserialize` impls are for stored data and validate nothing, so that a stricter rule
//! never shuts out existing data.

pub mod clock;
pub mod codes;
pub mod consent;
pub mod cursor;
pub mod fields;
pub mod history;
mod imported;
pub mod keyring;
pub mod outage;
pub mod pattern;
pub mod random;
pub mod revocation;
pub mod search;
pub mod sessions;
pub mod sign_in;
pub mod stamp;
pub mod two_factor;
pub mod user;

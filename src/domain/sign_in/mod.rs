//! What lets a user sign in, and what slows a stranger down.

pub mod credential;
pub mod idempotency;
pub mod lockout;
pub mod network;

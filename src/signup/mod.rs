//! The three ways of signing up: `register`, `by_code` with `redeem`, and `by_google`. Each reads a `form`, has
//! `authorize` decide, and has `create` make the one put. Start with `register`.

pub mod abuse_checks;
pub mod authorize;
pub mod by_code;
pub mod by_google;
pub mod create;
mod error;
pub mod form;
mod idempotency;
pub mod invitation;
pub mod redeem;
pub mod register;

//! Signing up. Start with `register`, which reads the `form`, has `authorize` decide, hashes during the
//! `abuse_checks`, and has `create` make the one put. The other ways of signing up share those steps.

pub mod abuse_checks;
pub mod authorize;
pub mod by_code;
pub mod by_google;
pub mod create;
pub mod form;
mod idempotency;
pub mod invitation;
pub mod register;

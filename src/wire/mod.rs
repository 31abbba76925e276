//! HTTP plumbing: parses requests, and builds the JSON envelopes of replies.

pub mod body;
pub mod client;
pub mod error;
pub mod field_error;
pub mod fields;
pub mod headers;
pub mod public_user;
pub mod reply;
pub mod request;

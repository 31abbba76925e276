//! Webhooks that tell another service about changes to accounts. They come from the users table's
//! stream, or from `resync`, and never from a request.

pub mod event;
pub mod stream;
pub mod webhook;

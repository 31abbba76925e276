//! Telling another service what happened to accounts. No request comes here: the users table's
//! stream does, and `resync`.

pub mod event;
pub mod stream;
pub mod webhook;

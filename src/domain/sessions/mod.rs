//! Signing in, and staying signed in.

pub mod credential;
pub mod lockout;
pub mod logouts;
pub mod network;
pub mod retry;
pub mod token;

//! Signing in, and staying signed in.

pub mod agent;
pub mod credential;
pub mod devices;
pub mod lockout;
pub mod logouts;
pub mod network;
pub mod retry;
pub mod setup;
pub mod token;
pub mod two_step;

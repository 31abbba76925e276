//! The rules for signing in and staying signed in: tokens, the lockout, two-factor and the session list.

pub mod credential;
pub mod idempotency;
pub mod list;
pub mod lockout;
pub mod logouts;
pub mod network;
pub mod token;
pub mod two_factor;
pub mod two_factor_setup;
pub mod user_agent;

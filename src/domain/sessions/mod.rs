//! The rules for signing in and staying signed in: the session list, the lockout and two-factor.

pub mod credential;
pub mod idempotency;
pub mod list;
pub mod lockout;
pub mod network;
pub mod second_factor;
pub mod token;
pub mod two_factor;
pub mod two_factor_setup;
pub mod user_agent;

//! Sessions and their tokens.

pub mod list;
pub mod token;
pub mod user_agent;

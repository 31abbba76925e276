//! What the flows depend on besides the tables, and the time limits that all calls share.

pub mod aws;
mod cache;
pub mod captcha;
pub mod deadline;
pub mod fetch;
pub mod google;
pub mod hasher;
pub mod mail;
pub mod pwned;
pub mod secrets;
pub mod speculation;

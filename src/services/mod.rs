//! Clients for everything but the tables, and the hasher and deadline that requests share.

pub mod aws;
mod cache;
pub mod captcha;
pub mod counted_first;
pub mod deadline;
pub mod fetch;
pub mod google;
pub mod hasher;
pub mod mail;
pub mod pwned;
pub mod secrets;

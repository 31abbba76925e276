//! The API through the real handler and the real SDK, against the embedded
//! DynamoDB or the one at `TEST_DYNAMODB_ENDPOINT`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod account;
mod admin;
mod commands;
mod harness;
mod platform;
mod sign_in;
mod signup;

//! The API through the real handler and the real SDK, against the embedded
//! DynamoDB or the one at `TEST_DYNAMODB_ENDPOINT`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod bodies;
mod calls;
mod codes;
mod contract;
mod events;
mod formats;
mod google;
mod guards;
mod harness;
mod journey;
mod login;
mod outages;
mod process;
mod profile;
mod questionnaire;
mod rate_limit;
mod register;
mod rotation;
mod settings;
mod tokens;

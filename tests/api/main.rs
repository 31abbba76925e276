//! The API through the real handler and the real SDK, against the embedded
//! DynamoDB or the one at `TEST_DYNAMODB_ENDPOINT`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod access;
mod addresses;
mod admin;
mod backups;
mod bodies;
mod breaches;
mod bulk;
mod calls;
mod captcha;
mod change;
mod check;
mod closed;
mod codes;
mod commands;
mod conditions;
mod consent;
mod contract;
mod devices;
mod events;
mod files;
mod first_proof;
mod formats;
mod google;
mod google_links;
mod guards;
mod history;
mod listing;
mod long_codes;
mod lost_replies;
mod metrics;
mod password_thief;
mod pending_forms;
mod runbook;
// The simulation uses the rest of it.
#[allow(dead_code)]
mod harness;
mod idempotency;
mod import;
mod imported;
mod invitations;
mod journey;
mod layers;
mod local_page;
mod local_server;
mod login;
mod logout;
mod mail;
mod notices;
mod outages;
mod page;
mod process;
mod profile;
mod questionnaire;
mod rate_limit;
mod receivers;
mod recover;
mod recovery_codes;
mod refresh;
mod register;
mod restore;
mod rotation;
mod settings;
mod support;
mod takeover;
mod theft;
mod tokens;
mod two_factor;
mod verification;
mod waiting;
mod webhooks;

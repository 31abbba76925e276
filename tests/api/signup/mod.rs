//! The three ways of signing up, and what guards them.

mod addresses;
mod breaches;
mod captcha;
mod closed;
mod idempotency;
mod invitations;
mod pending_forms;
mod rate_limit;
mod register;
mod roles_and_providers;

//! Signing in and out, sessions, Google and two-factor.

mod devices;
mod google;
mod google_links;
mod imported;
mod login;
mod logout;
mod recovery_codes;
mod refresh;
mod rotation;
mod tokens;
pub mod two_factor;
mod two_factor_against_a_thief;

//! An account's life after its sign-up.

mod change;
mod codes;
mod consent;
mod first_proof;
pub mod journey;
mod long_codes;
mod mail;
mod notices;
mod profile;
mod questionnaire;
mod squatters;
mod verification;

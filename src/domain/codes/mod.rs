//! Mailed codes: what each allows, and how many an address may get.

pub mod applicants;
pub mod challenge;
pub mod code;
pub mod guesses;
pub mod pending;
pub mod quota;
pub mod waiting;

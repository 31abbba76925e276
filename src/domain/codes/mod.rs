//! Mailed codes: what each allows, and how many an address may get.

pub mod applicants;
pub mod binding;
pub mod challenge;
pub mod code;
pub mod pending;

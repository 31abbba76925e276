//! What people type, and the rule for each field.

pub mod edit;
pub mod email;
pub mod error;
pub mod fitness;
pub mod mail_domain;
pub mod name;
pub mod password;
pub mod phone;
pub mod text;
pub mod typos;

#[cfg(test)]
pub mod tests;

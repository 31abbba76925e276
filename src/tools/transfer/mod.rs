//! Accounts in bulk: reading an export of FitAiid's old backend, or one of ours, into the table; and
//! reading a list of accounts.

pub mod account_list;
mod bson;
mod convert;
mod extended;
mod json;
pub mod ledger;
pub mod newest;
mod object;
pub mod record;
mod restore;
pub mod scan;
pub mod source;
pub mod tally;
pub mod writer;

#[cfg(test)]
mod tests;

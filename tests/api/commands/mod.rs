//! The operator's commands, and the pages of the manual that use them.

mod backups;
mod basics;
mod bulk;
mod check;
mod files;
pub mod import;
mod listing;
mod recover;
mod restore;
mod runbook;
mod stolen_accounts;
pub mod support;

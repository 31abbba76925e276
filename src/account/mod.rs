//! The steps that flows share.

pub mod access;
pub mod administer;
pub mod bot_check;
pub mod breaches;
pub mod codes;
pub mod create;
pub mod edit;
pub mod form;
pub mod identity;
pub mod imported;
pub mod limit;
pub mod lockout;
pub mod password;
pub mod retry;
pub mod screening;
pub mod second_step;
pub mod session;

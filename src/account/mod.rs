//! The steps that several flows share, such as checking a token, the lockout and signing in.

pub mod access;
pub mod administer;
pub mod breaches;
pub mod captcha;
pub mod codes;
pub mod consent;
pub mod edit;
pub mod identity;
pub mod imported;
pub mod lockout;
pub mod networks;
pub mod new_address;
pub mod notices;
pub mod own_password;
pub mod paging;
pub mod password;
pub mod rate_limit;
pub mod session;
pub mod two_factor;

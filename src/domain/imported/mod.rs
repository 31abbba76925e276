//! What FitAiid's old backend did to addresses and passwords, which its users still depend on.

mod address;
pub mod password;

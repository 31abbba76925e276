//! Who sent a request, as far as its connection and headers tell.

use crate::domain::sessions::user_agent;
use crate::domain::sign_in::network::Network;

/// All that the steps below a handler know of a request, apart from its typed input.
#[derive(Clone, Copy)]
pub struct Client<'a> {
    pub network: Network,
    pub user_agent: &'a str,
    /// The Bearer token, not yet verified.
    pub token: Option<&'a str>,
}

impl Client<'_> {
    pub fn device(&self) -> String {
        user_agent::label(self.user_agent)
    }
}

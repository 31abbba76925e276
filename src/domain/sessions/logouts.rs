//! The tokens that were logged out one by one. The account remembers them until they expire.

use serde::{Deserialize, Serialize};

use crate::domain::clock::Seconds;

const REMEMBERED: usize = 50;

/// Identifies one of an account's tokens.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct TokenId {
    /// Empty for a token without that claim, which `iat` alone identifies.
    pub jti: String,
    pub iat: Seconds,
    pub exp: Seconds,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Logouts {
    /// Every token issued before this has ended.
    pub floor: Seconds,
    tokens: Vec<TokenId>,
}

impl Logouts {
    pub fn ended(&self, token: &TokenId) -> bool {
        token.iat < self.floor || self.tokens.contains(token)
    }

    /// Adds a token. If the list is full, the oldest is dropped and `floor` rises past it. That
    /// ends older tokens too, which is safer than letting an ended one work again.
    pub fn with(mut self, token: TokenId, now: Seconds) -> Self {
        self.tokens.push(token);
        self.tokens.retain(|token| now < token.exp);
        self.tokens.sort_by_key(|token| token.iat);
        if self.tokens.len() > REMEMBERED {
            self.floor = self.floor.max(self.tokens.remove(0).iat + 1);
        }
        self
    }
}

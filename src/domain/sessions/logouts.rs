use serde::{Deserialize, Serialize};

use crate::domain::clock::Seconds;

const REMEMBERED: usize = 50;

/// What tells one of an account's tokens from the others.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct TokenId {
    /// Empty for a token that has none. Those of one second are one and the same token.
    pub jti: String,
    pub iat: Seconds,
    pub exp: Seconds,
}

/// An account's tokens that were ended one by one and have not yet expired.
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

    /// When the list is full, the floor rises over its oldest token. That ends
    /// older ones too, which errs on the safe side: none ever comes back.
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

//! Stamps, which revoke tokens and codes without keeping a list of them.

use serde::{Deserialize, Serialize};

use super::outage::Outage;
use super::random;

/// A random value on an account, which tokens or codes carry a copy of. They are good only while
/// the copy matches, so one write that replaces the stamp revokes them all.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Stamp(String);

impl Stamp {
    pub fn generate() -> Result<Self, Outage> {
        random::hex::<8>().map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

//! Recovery codes, each of which stands in once for the authenticator app. Only their hashes are stored.

use super::{hash, random_base32};
use crate::domain::outage::Outage;
use crate::domain::random;

const RECOVERY_CODES: usize = 10;
/// 120 bits, which are safe under a plain hash.
const RECOVERY_BYTES: usize = 15;
const RECOVERY_CHARACTERS: usize = RECOVERY_BYTES * 8 / 5;

/// Ten new recovery codes.
pub struct RecoveryCodes {
    /// For the user, who sees them once.
    pub shown: Vec<String>,
    pub hashes: Vec<String>,
    pub id: String,
}

impl RecoveryCodes {
    pub fn generate() -> Result<Self, Outage> {
        let codes = (0..RECOVERY_CODES).map(|_| random_base32::<RECOVERY_BYTES>());
        let codes = codes.collect::<Result<Vec<_>, _>>()?;
        Ok(Self {
            shown: codes.iter().map(|code| grouped(code)).collect(),
            hashes: codes.iter().map(|code| hash(code)).collect(),
            id: random::hex::<6>()?,
        })
    }
}

/// The hash of a code as a person has typed it. `None` if it has not the length of a recovery code.
pub(super) fn hash_of_typed(typed: &str) -> Option<String> {
    let code = typed.to_uppercase().replace(|c: char| !c.is_alphanumeric(), "");
    if code.len() != RECOVERY_CHARACTERS {
        return None;
    }
    // Base32 has no 0 or 1, so those are a misread O and I.
    Some(hash(&code.replace('0', "O").replace('1', "I")))
}

fn grouped(code: &str) -> String {
    code.as_bytes().chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join("-")
}

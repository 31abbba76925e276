//! The operating system's random source.

use super::outage::Outage;

pub fn bytes<const N: usize>() -> Result<[u8; N], Outage> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Outage::new("random source", error, "replace the instance"))?;
    Ok(bytes)
}

/// `N` random bytes as `2 * N` hex digits.
pub fn hex<const N: usize>() -> Result<String, Outage> {
    bytes::<N>().map(hex::encode)
}

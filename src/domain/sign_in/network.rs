//! The caller's network, which the rate limit and the lockout count by.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use serde::{Deserialize, Serialize};

use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::keyring::Secret;

const WINDOW: Seconds = 15 * MINUTE;

/// The end of the fixed window in which a network's calls are counted.
pub fn window_end(now: Seconds) -> Seconds {
    (now / WINDOW + 1) * WINDOW
}

/// An IPv4 address, or the /64 that one IPv6 subscriber holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Network(IpAddr);

/// An HMAC of a network. A plain hash of an IP address could be reversed by trying them all.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct NetworkDigest(String);

impl Network {
    /// Callers without an address share one network, so that they do not escape the limits.
    pub fn of(caller: Option<IpAddr>) -> Self {
        Self(match caller.unwrap_or(Ipv4Addr::UNSPECIFIED.into()).to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            v4 => v4,
        })
    }

    pub fn address(self) -> IpAddr {
        self.0
    }

    /// It differs for each `subject`, so the table does not show who shares a network.
    pub fn digest(self, secret: &Secret, subject: &str) -> NetworkDigest {
        let tag = secret.tag(&format!("network {subject} {}", self.0));
        NetworkDigest(hex::encode(&tag.as_ref()[..8]))
    }
}

impl NetworkDigest {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

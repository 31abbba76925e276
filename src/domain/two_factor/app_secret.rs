//! The secret that an account shares with its authenticator app.

use serde::{Deserialize, Serialize};
use totp_rs::{Builder, Secret, Totp};

use super::{hash, random_base32};
use crate::domain::clock::Seconds;
use crate::domain::codes::code::Code;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;

/// The TOTP secret, in base32. It is stored unencrypted, since it must survive a rotation of the
/// JWT secret and an export.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AppSecret(String);

impl AppSecret {
    pub fn generate() -> Result<Self, Outage> {
        random_base32::<20>().map(Self)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Identifies the secret without revealing it.
    pub fn fingerprint(&self) -> String {
        hash(&self.0).chars().take(16).collect()
    }

    pub fn is_usable(&self) -> bool {
        self.totp("").is_some()
    }

    /// The `otpauth://` URI that the QR code holds.
    pub fn uri(&self, email: &Email) -> Option<String> {
        self.totp(email.as_str())?.to_url().ok()
    }

    /// The time step that has this code, if it is at most one away from the present.
    pub(super) fn step_of(&self, code: &Code, now: Seconds) -> Option<u64> {
        self.totp("")?.check(code.expose(), now)
    }

    /// The crate's defaults are what apps expect: SHA-1, six digits, 30 s, and one step of drift.
    fn totp(&self, account: &str) -> Option<Totp> {
        let builder = Builder::new().with_secret(Secret::try_from_base32(&self.0).ok()?);
        builder.with_issuer(Some("FitAiid")).with_account_name(account).build().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 6238, appendix B, SHA-1. Six digits are the last six of its eight.
    #[test]
    fn the_standards_vectors_pass_within_one_step_of_drift() {
        let secret = AppSecret(Secret::from(b"12345678901234567890".to_vec()).to_base32());
        for (time, code) in [
            (59, "94287082"),
            (1_111_111_109, "07081804"),
            (1_111_111_111, "14050471"),
            (1_234_567_890, "89005924"),
            (2_000_000_000, "69279037"),
            (20_000_000_000, "65353130"),
        ] {
            let code = Code::parse(&code[2..].into()).unwrap();
            let steps =
                [time - 30, time, time + 30, time + 60].map(|now| secret.step_of(&code, now));
            assert_eq!(steps, [Some(time / 30), Some(time / 30), Some(time / 30), None]);
        }
    }
}

//! Two-factor authentication: TOTP codes from an authenticator app, and recovery codes.

pub mod second_factor;
pub mod setup;

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use totp_rs::{Builder, Secret, Totp};

use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::codes::code::Code;
use crate::domain::fields::email::Email;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::outage::Outage;
use crate::domain::random;

/// How long a right code is not asked for again, and a step whose reply was lost can be repeated.
pub const GRACE: Seconds = 10 * MINUTE;
/// After this many wrong codes in a row, the app's codes are refused, since a patient thief could guess six digits.
pub const MAX_WRONG_CODES: u32 = 50;

const RECOVERY_CODES: usize = 10;
/// 120 bits, which are safe under a plain hash.
const RECOVERY_BYTES: usize = 15;
const RECOVERY_CHARACTERS: usize = RECOVERY_BYTES * 8 / 5;

/// The TOTP secret, in base32. It is stored unencrypted, since it must survive a rotation of the
/// JWT secret and an export.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AppSecret(String);

pub enum Otp {
    App(Code),
    /// Its hash.
    Recovery(String),
    /// It has the form of neither, and counts as a wrong code.
    Malformed,
}

#[derive(Clone, Copy)]
pub enum OtpRefusal {
    WrongAppCode,
    SpentAppCode,
    /// Wrong or spent: only the hashes of unspent ones are kept.
    WrongRecoveryCode,
    Malformed,
    /// See [`MAX_WRONG_CODES`].
    AppCodesBlocked,
    /// Its tokens were revoked, or two-factor was turned off, during the request.
    AccountChanged,
}

/// Ten new recovery codes.
pub struct RecoveryCodes {
    /// For the user, who sees them once.
    pub shown: Vec<String>,
    pub hashes: Vec<String>,
    pub id: String,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TwoFactor {
    pub secret: AppSecret,
    /// The 30 s time step of the last code used. Codes of that step and earlier ones are spent.
    last_step: u64,
    /// Hashes of the recovery codes that are left.
    pub recovery: Vec<String>,
    /// Tells a page whether the codes that it shows are still these.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub recovery_id: String,
    /// A random id of the last write. It tells the SDK's retry of our own write from another
    /// request that sent the same code.
    pub write: String,
    /// Set from when the last recovery code is spent until there are new ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    last_code: Option<LastCode>,
    /// The latest right code from a session that was already open.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confirmed: Option<SessionAndTime>,
    /// The renewal of the recovery codes that may still be repeated.
    #[serde(skip_serializing_if = "Option::is_none")]
    renewed: Option<SessionAndTime>,
}

/// Which session did something, and when.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct SessionAndTime {
    pub session: String,
    pub at: Seconds,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct LastCode {
    hash: String,
    first_used_at: Seconds,
    /// The session that entered it most recently.
    session: String,
}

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
    fn step_of(&self, code: &Code, now: Seconds) -> Option<u64> {
        self.totp("")?.check(code.expose(), now)
    }

    /// The crate's defaults are what apps expect: SHA-1, six digits, 30 s, and one step of drift.
    fn totp(&self, account: &str) -> Option<Totp> {
        let builder = Builder::new().with_secret(Secret::try_from_base32(&self.0).ok()?);
        builder.with_issuer(Some("FitAiid")).with_account_name(account).build().ok()
    }
}

impl Otp {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        if let Some(code) = Code::parse(raw).ok().filter(Code::is_short) {
            return Ok(Self::App(code));
        }
        let given =
            text::parse_numeric(raw)?.to_uppercase().replace(|c: char| !c.is_alphanumeric(), "");
        if given.len() != RECOVERY_CHARACTERS {
            return Ok(Self::Malformed);
        }
        // Base32 has no 0 or 1, so those are a misread O and I.
        Ok(Self::Recovery(hash(&given.replace('0', "O").replace('1', "I"))))
    }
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

impl TwoFactor {
    pub fn new(secret: AppSecret, codes: &RecoveryCodes) -> Self {
        Self {
            secret,
            recovery: codes.hashes.clone(),
            recovery_id: codes.id.clone(),
            ..Self::default()
        }
    }

    /// Spends `otp` for the session `jti`, or says why it is refused.
    pub fn spend(&mut self, otp: &Otp, jti: &str, now: Seconds) -> Result<(), OtpRefusal> {
        match otp {
            Otp::App(code) => {
                let step = self.secret.step_of(code, now).ok_or(OtpRefusal::WrongAppCode)?;
                if step <= self.last_step {
                    return Err(OtpRefusal::SpentAppCode);
                }
                self.last_step = step;
            }
            Otp::Recovery(hash) => {
                let place = self.recovery.iter().position(|ours| ours == hash);
                let hash = self.recovery.remove(place.ok_or(OtpRefusal::WrongRecoveryCode)?);
                if self.recovery.is_empty() {
                    self.last_code =
                        Some(LastCode { hash, first_used_at: now, session: jti.into() });
                }
            }
            Otp::Malformed => return Err(OtpRefusal::Malformed),
        }
        Ok(())
    }

    /// As [`Self::spend`], but the last recovery code works again for a while: a lost reply would
    /// otherwise lock its user out. It then returns the session that the code opened before.
    pub fn spend_to_sign_in(
        &mut self,
        otp: &Otp,
        jti: &str,
        now: Seconds,
    ) -> Result<Option<String>, OtpRefusal> {
        match (otp, &mut self.last_code) {
            (Otp::Recovery(hash), Some(last))
                if *hash == last.hash && now < last.first_used_at + GRACE =>
            {
                Ok(Some(std::mem::replace(&mut last.session, jti.to_owned())))
            }
            _ => self.spend(otp, jti, now).map(|()| None),
        }
    }

    /// As [`Self::spend`], for a session that is open already.
    pub fn spend_to_confirm(
        &mut self,
        otp: &Otp,
        jti: &str,
        now: Seconds,
    ) -> Result<(), OtpRefusal> {
        self.confirmed = Some(SessionAndTime { session: jti.to_owned(), at: now });
        self.spend(otp, jti, now)
    }

    pub fn last_code_session(&self) -> Option<&str> {
        self.last_code.as_ref().map(|last| last.session.as_str())
    }

    /// Replaces the recovery codes. Repeating a renewal does not extend the time in which it can be repeated.
    pub fn renew(&mut self, codes: &RecoveryCodes, jti: &str, now: Seconds) {
        if !self.may_repeat_renewal(jti, now) {
            self.renewed = Some(SessionAndTime { session: jti.to_owned(), at: now });
        }
        self.recovery.clone_from(&codes.hashes);
        self.recovery_id.clone_from(&codes.id);
        self.last_code = None;
    }

    /// A session that has just renewed the codes may do so again without a code. Its page may have reloaded
    /// before they were saved, and they may be the only ones that its user has.
    pub fn may_repeat_renewal(&self, jti: &str, now: Seconds) -> bool {
        self.renewed
            .as_ref()
            .is_some_and(|renewal| renewal.session == jti && now < renewal.at + GRACE)
    }
}

fn random_base32<const BYTES: usize>() -> Result<String, Outage> {
    Ok(Secret::from(random::bytes::<BYTES>()?.to_vec()).to_base32())
}

fn hash(text: &str) -> String {
    hex::encode(digest(&SHA256, text.as_bytes()))
}

fn grouped(code: &str) -> String {
    code.as_bytes().chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join("-")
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

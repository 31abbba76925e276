//! Two-factor authentication: TOTP codes from an authenticator app, and recovery codes.

mod app_secret;
mod recovery_codes;
pub mod second_factor;
pub mod setup;

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use totp_rs::Secret;

pub use self::app_secret::AppSecret;
pub use self::recovery_codes::RecoveryCodes;
use crate::domain::clock::{MINUTE, Seconds};
use crate::domain::codes::code::Code;
use crate::domain::fields::error::ValidationError;
use crate::domain::fields::text;
use crate::domain::outage::Outage;
use crate::domain::random;

/// How long a right code is not asked for again, and a step whose reply was lost can be repeated.
pub const GRACE: Seconds = 10 * MINUTE;
/// After this many wrong codes in a row, the app's codes are refused, since a patient thief could guess six digits.
pub const MAX_WRONG_CODES: u32 = 50;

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

impl Otp {
    pub fn parse(raw: &Value) -> Result<Self, ValidationError> {
        if let Some(code) = Code::parse(raw).ok().filter(Code::is_short) {
            return Ok(Self::App(code));
        }
        let hash = recovery_codes::hash_of_typed(&text::parse_numeric(raw)?);
        Ok(hash.map_or(Self::Malformed, Self::Recovery))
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

//! When a session last entered a two-factor code, and whether a sensitive change needs another.

use serde::{Deserialize, Serialize};

use crate::domain::clock::Seconds;
use crate::domain::two_factor::{GRACE, TwoFactor};
use crate::domain::user::User;

/// These are claims of the session's token.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SecondFactor {
    /// When a right code was last entered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub otp_at: Option<Seconds>,
    /// For pages, which then offer to change the phone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub used_recovery_code: bool,
    /// If the code was the last recovery code: the id of the session that entered it. A token that
    /// replaces that session's keeps it.
    #[serde(rename = "recoveryStamp", skip_serializing_if = "Option::is_none")]
    pub last_code_session: Option<String>,
}

impl SecondFactor {
    /// Adds the codes that the session `jti` has entered since its token was signed.
    pub fn updated(mut self, jti: &str, user: &User) -> Self {
        let Some(two_factor) = &user.two_factor else { return self };
        let confirmed = two_factor.confirmed.as_ref().filter(|entered| entered.session == jti);
        self.otp_at = self.otp_at.max(confirmed.map(|entered| entered.at));
        if two_factor.last_code_session() == Some(jti) {
            self.last_code_session = Some(jti.to_owned());
        }
        self
    }

    /// Whether a sensitive change needs no code: just after a right one, or while this session has
    /// none left to give because it spent the last.
    pub fn may_omit_otp(&self, two_factor: &TwoFactor, now: Seconds) -> bool {
        self.otp_at.is_some_and(|at| now < at + GRACE) || self.has_last_code(two_factor)
    }

    pub fn has_last_code(&self, two_factor: &TwoFactor) -> bool {
        let ours = self.last_code_session.as_deref();
        ours.is_some() && ours == two_factor.last_code_session()
    }
}

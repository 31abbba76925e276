//! The rules for mailed codes: one that has ended is refused, and guessing at them has an end.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::Reply;
use crate::model::Code;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};

const TOLERATED_GUESSES: usize = 20;

impl Play {
    /// The mailed code that a call carries.
    pub fn code_in(&self, call: &Call) -> Option<&Code> {
        self.model.codes.iter().rfind(|it| call.body["code"] == *it.digits)
    }

    /// Asked before the call is sent. A verified account takes any verification code, and does nothing.
    pub fn has_an_ended_code(&self, call: &Call) -> bool {
        let is_proved =
            |id: &String| self.accounts.get(id).is_some_and(|it| it["mailboxProved"] == true);
        let does_nothing = call.route == "verifyEmail" && call.id.as_ref().is_some_and(is_proved);
        let has_ended = |code: &Code| {
            let lifetime = match code {
                Code { is_invitation: true, .. } => 7 * 86_400,
                Code { is_reserve: true, .. } => 86_400,
                _ => 600,
            };
            code.is_ended || code.is_revoked || self.now >= code.at + lifetime
        };
        !does_nothing && self.code_in(call).is_some_and(has_ended)
    }

    pub fn check_code(&mut self, call: &Call, reply: &Reply, had_ended: bool) -> Checked {
        reach(EndedCodeEntered, had_ended);
        require(
            Rule::EndedCodes,
            !had_ended || reply.status >= 300,
            format!("{} took one", call.route),
        )?;
        let Some(code) = self.model.codes.iter_mut().rfind(|it| call.body["code"] == *it.digits)
        else {
            return Ok(());
        };
        reach(ReserveCodeWorks, code.is_reserve && reply.status < 300);
        code.is_ended |= reply.status < 300 && !["verifyCode", "verifyEmail"].contains(&call.route);
        if reply.body["code"] != "CODE_EXHAUSTED" {
            self.model.wrong_guesses.remove(&code.mailed_to);
        }
        Ok(())
    }

    /// Files a code that has arrived, in place of the last of its kind.
    pub fn file_code(&mut self, code: Code, was_held: bool) -> Checked {
        let guesses = self.model.wrong_guesses.get(&code.mailed_to).copied().unwrap_or(0);
        let must_be_long = guesses >= TOLERATED_GUESSES && !was_held;
        reach(CodeAfterManyGuesses, must_be_long);
        require(Rule::BoundedTries, !must_be_long || code.digits.len() > 6, "a code stayed short")?;

        let is_an_accounts = ["verifyEmail", "confirmEmailChange"].contains(&code.route);
        for earlier in self
            .model
            .codes
            .iter_mut()
            .filter(|it| it.route == code.route && it.is_invitation == code.is_invitation)
        {
            earlier.is_ended |= match is_an_accounts {
                true => earlier.account == code.account,
                false => earlier.mailed_to == code.mailed_to,
            };
        }
        self.model.codes.push(code);
        Ok(())
    }

    /// Notes the codes that a change to their account has surely ended.
    pub fn revoke_codes(&mut self, id: &str, was: &Value, has_new_password: bool) {
        let is = self.accounts.get(id).unwrap_or(&Value::Null);
        let has_left = is["email"] != was["email"];
        for code in self.model.codes.iter_mut().filter(|it| it.account.as_deref() == Some(id)) {
            code.is_revoked |= match code.route {
                // A reserve code is the mailbox's, and opens any account there that is unproved.
                "resetPassword" if code.is_reserve => false,
                "resetPassword" => has_left || has_new_password && was["mailboxProved"] == true,
                "confirmEmailChange" => has_left || has_new_password,
                _ => has_left,
            };
        }
    }
}

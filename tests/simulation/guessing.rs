//! Someone guesses at a call's secret, and then sends the right one.

use crate::calls::Call;
use crate::model::at;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Trouble;

/// More than any secret allows without a wait.
const GUESSES: usize = 7;
/// Refusals that only the right password gets.
const AFTER_THE_PASSWORD: [&str; 3] = ["CODE_PENDING", "TWO_STEP_REQUIRED", "ACCOUNT_DISABLED"];

impl Play {
    pub async fn guess_then_send(&mut self, call: &Call) -> Checked {
        let Some(field) = secret_of(call) else { return Ok(()) };
        let is_password = field != "otp" && field != "code";
        let (mut counted, had_ended) = (0, self.has_an_ended_code(call));
        for _ in 0..GUESSES {
            let mut guess = call.clone();
            guess.body[field] = match field {
                "otp" => "AAAA-AAAA".into(),
                "code" => self.unused_code().into(),
                _ => self.model.new_password(call.who, false).into(),
            };
            let reply = self.send(&guess, 1, Trouble::None).await?;
            counted += usize::from(reply.body["code"] == "INVALID_CODE");
            // Google's sign-in reads the password only where it must make a link.
            let is_unread = call.route == "googleLogin"
                && is_password
                && AFTER_THE_PASSWORD.iter().any(|it| reply.body["code"] == *it);
            if reply.status < 300 || is_unread {
                // The call needs no such secret now, and the other rules judge that.
                return Ok(());
            }
        }

        let reply = self.send(call, 1, Trouble::None).await?;
        let is_limited = reply.status == 429 || reply.body["code"] == "CODE_EXHAUSTED";
        let typed = call.body["email"].as_str().filter(|it| at(&self.accounts, it).is_some());
        if let Some(mailbox) = typed.filter(|_| reply.body["code"] == "CODE_EXHAUSTED") {
            *self.model.wrong_guesses.entry(mailbox.to_owned()).or_default() += counted;
        }
        if field == "code" && self.code_in(call).is_some_and(|it| it.digits.len() > 6) {
            return require(
                Rule::OwnerGetsIn,
                had_ended || reply.body["code"] != "CODE_EXHAUSTED",
                "guesses ended a long code",
            );
        }
        let situation = match (field, call.route) {
            ("otp", "enableTwoStep") => GuessingAtTwoFactorSetup,
            ("otp", _) => GuessingATwoFactorCode,
            ("code", _) => GuessingAMailedCode,
            _ => GuessingAPassword,
        };
        reach(situation, is_limited);
        let is_told = is_password && AFTER_THE_PASSWORD.iter().any(|it| reply.body["code"] == *it);
        let complaint = format!("{} takes the right {field} after {GUESSES} wrong", call.route);
        require(Rule::BoundedTries, reply.status >= 300 && !is_told, complaint)
    }
}

fn secret_of(call: &Call) -> Option<&'static str> {
    let sets_the_password = call.route.starts_with("register") && call.key.is_none();
    let mut fields = ["otp", "code", "currentPassword", "password"].into_iter();
    fields.find(|field| call.body[field].is_string()).filter(|_| !sets_the_password)
}

//! Tells the model what a reply or a mail has given to whom.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::{Reply, text};
use crate::model::{Accounts, Code, Expected, Standing, Token, at};
use crate::play::{Play, session_of};
use crate::steps::Person::{Owner, PasswordThief};

/// The route that takes a code, by a word of its mail's subject.
const CODES: [(&str, &str); 4] = [
    ("código de verificación", "verifyRegistration"),
    ("Restablece", "resetPassword"),
    ("Verifica tu email", "verifyEmail"),
    ("nuevo email", "confirmEmailChange"),
];

impl Play {
    /// Files the codes that have arrived, and returns where they went.
    pub fn read_mail(&mut self, call: &Call) -> Vec<String> {
        let mut mailed = Vec::new();
        for mail in std::mem::take(&mut self.service.cloud.script().mails) {
            let content = &mail["Content"]["Simple"];
            let subject = text(&content["Subject"]["Data"]);
            let Some((_, route)) = CODES.iter().find(|(word, _)| subject.contains(word)) else {
                continue;
            };
            let body = text(&content["Body"]["Text"]["Data"]);
            let digits = body.lines().find(|line| line.len() == 6).unwrap().to_owned();
            let to = text(&mail["Destination"]["ToAddresses"][0]);
            let holder = at(&self.accounts, &to).map(|account| text(&account["id"]));
            let good_for = match *route {
                "resetPassword" => holder,
                "verifyRegistration" => None,
                _ => call.id.clone(),
            };
            self.model.doubt_codes(|it| it.route == *route && it.good_for == good_for);
            self.registrations.note_code(call, &digits);
            let code = Code { digits, route, mailed_to: to.clone(), at: self.now, good_for };
            self.model.codes.push(code);
            mailed.push(to);
        }
        self.service.cloud.script().calls.clear();
        mailed
    }

    /// `at_start` is the table when the request began.
    pub async fn learn(&mut self, call: &Call, reply: &Reply, at_start: &Accounts) {
        if reply.status >= 300 {
            return;
        }
        let mut id = self.opened_by(&call.body["password"]);
        if let Some((text, account)) = session_of(reply) {
            // Someone may have ended it while the request was held.
            let ended = self.service.profile(&text).await.status != 200;
            let was_on = at_start.get(&account).is_some_and(|it| it["twoStep"].is_object());
            let took_a_code =
                call.route == "enableTwoStep" || was_on && call.body["otp"].is_string();
            let recovery =
                |it: &Accounts| it.get(&account)?["twoStep"]["recovery"].as_array().map(Vec::len);
            let was_the_last = (recovery(at_start), recovery(&self.accounts)) == (Some(1), Some(0));
            let replaced =
                self.model.tokens.iter().find(|it| Some(&it.text) == call.token.as_ref());
            let (otp_at, spent_the_last_code) = match (call.route, replaced) {
                ("changePassword" | "confirmEmailChange", Some(old)) => {
                    (old.otp_at, old.spent_the_last_code)
                }
                _ => (took_a_code.then_some(self.now), took_a_code && was_the_last),
            };
            let holder = call.who;
            self.model.tokens.push(Token {
                text,
                holder,
                id: account.clone(),
                ended,
                otp_at,
                spent_the_last_code,
            });
            if holder == PasswordThief && call.route == "login" && !ended {
                self.model.excuse_theft(&account);
            }
            id = (!ended).then_some(account);
        }
        if let Some(key) = call.key.clone().filter(|_| *at_start != self.accounts) {
            self.model.keyed = Some((call.who, key, call.body.clone()));
        }
        let Some(id) = id.filter(|_| call.who == Owner) else { return };
        let mut invitations = self.model.passwords.iter().filter(|password| password.invites);
        let standing = self.model.standing.get(&id).copied();
        match call.route {
            "verifyRegistration"
                if invitations.any(|it| self.model.opens(&it.text, &self.accounts[&id])) =>
            {
                self.model.excuse_invitation(&id);
            }
            "googleLogin" if standing == Some(Standing::Invited) => {}
            "googleLogin" | "register" if standing == Some(Standing::Stolen) => {}
            "register" | "verifyRegistration" | "googleRegister" | "googleLogin"
            | "resetPassword" | "changePassword" => {
                self.model.standing.insert(id.clone(), Standing::Hers);
            }
            _ => {}
        }
        if call.route.starts_with("google") {
            self.model.by_google.push(id);
        }
    }

    pub fn opened_by(&self, password: &Value) -> Option<String> {
        self.model.opened_by(password, &self.accounts)
    }

    pub fn expect_code(&mut self, call: &Call, reply: &Reply, mailed: &[String]) {
        let Some(route) = call.awaited_code() else {
            for expected in self.model.expected.iter_mut().filter(|it| it.route == call.route) {
                if reply.status < 300 {
                    expected.used = call.body["code"].as_str().map(str::to_owned);
                }
            }
            return;
        };
        let invited =
            call.route == "registerWithCode" && self.model.is_invitation(&call.body["password"]);
        let asked = call.who == Owner && [200, 429].contains(&reply.status);
        let typed = call.body["email"].as_str().map(str::to_owned);
        if let Some(mailed_to) = mailed.last().cloned().or(typed.clone())
            && (asked || invited && reply.status == 200)
        {
            let typed = typed.unwrap_or_default();
            self.model.expected.push(Expected {
                route,
                typed,
                mailed_to,
                at: self.now,
                used: None,
            });
        }
    }

    /// Stops counting on the codes that the manual lets this step end.
    pub fn age_codes(&mut self, step: Option<(&Call, &Reply)>, before: &Accounts) {
        for (id, was) in before {
            let is = self.accounts.get(id).unwrap_or(&Value::Null);
            let left = is["email"] != was["email"];
            let password = |it: &Value| [it["passwordHash"].clone(), it["importedHash"].clone()];
            let is_login = step.is_some_and(|(call, _)| call.route == "login");
            let new_password = password(is) != password(was) && !is_login;
            let verified = was["isEmailVerified"] == true;
            self.model.doubt_codes(|code| {
                let ends = match code.route {
                    "resetPassword" => new_password && verified || is["isActive"] == false,
                    "confirmEmailChange" => new_password,
                    _ => false,
                };
                code.good_for.as_ref() == Some(id) && (left || ends)
            });
            if left || new_password || is["twoStep"].is_object() {
                self.model.live_keys.remove(id);
            }
            self.model.by_google.retain(|it| it != id || !left);
        }
        if let Some((call, reply)) = step.filter(|(call, _)| call.body["code"].is_string()) {
            // Whoever guesses may use up the tries.
            let route = call.route.replace("verifyCode", "resetPassword");
            let keeps = call.route == "verifyCode" && reply.status == 200;
            self.model.doubt_codes(|code| code.route == route && !keeps);
        }
    }
}

//! Tells the model what a reply or a mail has given to whom.

use serde_json::Value;

use crate::calls::Call;
use crate::google::{HIS, claims_of, is_gmail};
use crate::harness::{Reply, code_on, text};
use crate::model::{Accounts, Code, Expected, Standing, Token, at};
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Owner, PasswordThief};

const INVITED: &str = "Te invitaron";

/// The route that takes a code, by a word of its mail's subject.
const CODES: [(&str, &str); 5] = [
    (INVITED, "verifyRegistration"),
    ("código de verificación", "verifyRegistration"),
    ("Restablece", "resetPassword"),
    ("Verifica tu email", "verifyEmail"),
    ("nuevo email", "confirmEmailChange"),
];

impl Play {
    /// Files the codes that have arrived, and returns where they went.
    pub fn read_mail(&mut self, call: &Call, was_held: bool) -> Checked<Vec<String>> {
        let mut mailed = Vec::new();
        let mails = std::mem::take(&mut self.service.cloud.script().mails);
        for mail in mails {
            let content = &mail["Content"]["Simple"];
            let subject = text(&content["Subject"]["Data"]);
            let to = text(&mail["Destination"]["ToAddresses"][0]);
            let Some((_, route)) = CODES.iter().find(|(word, _)| subject.contains(word)) else {
                self.count_notice(call, to, was_held)?;
                continue;
            };
            let body = text(&content["Body"]["Text"]["Data"]);
            let digits = body.lines().find_map(code_on).unwrap();
            let holder = at(&self.accounts, &to).map(|account| text(&account["id"]));
            let good_for = match *route {
                "resetPassword" => holder,
                "verifyRegistration" => None,
                _ => call.id.clone(),
            };
            self.model.doubt_codes(|it| it.route == *route && it.good_for == good_for);
            self.registrations.note_code(call, &digits);
            let code = Code {
                digits,
                route,
                mailed_to: to.clone(),
                at: self.now,
                // A request that was held may have read an account that is no longer there.
                account: good_for.clone().filter(|_| !was_held || call.id.is_some()),
                good_for,
                is_reserve: body.contains("Guárdalo") && !subject.contains(INVITED),
                is_invitation: subject.contains(INVITED),
                is_ended: false,
                is_revoked: false,
            };
            self.file_code(code, was_held)?;
            mailed.push(to);
        }
        self.service.cloud.script().calls.clear();
        Ok(mailed)
    }

    fn count_notice(&mut self, call: &Call, to: String, was_held: bool) -> Checked {
        let is_unproved = at(&self.accounts, &to).is_some_and(|it| it["mailboxProved"] == false);
        if call.route != "changePassword" || !is_unproved || was_held {
            return Ok(());
        }
        let count = self.model.notices.entry((to, self.now / 86_400)).or_default();
        *count += 1;
        reach(LastNoticeOfTheDay, *count == 5);
        require(Rule::NothingShared, *count <= 5, "an unproved address keeps getting notices")
    }

    /// `at_start` is the table when the request began.
    pub async fn learn(&mut self, call: &Call, reply: &Reply, at_start: &Accounts, was_held: bool) {
        if reply.status >= 300 {
            return;
        }
        let proves = |_: &String| call.route == "verifyEmail" && !was_held;
        let mut id =
            call.id.clone().filter(proves).or_else(|| self.opened_by(&call.body["password"]));
        if let Some((text, account)) = session_of(reply) {
            // Someone may have ended it while the request was held.
            let ended = self.service.profile(&text).await.status != 200;
            let second_factor = self.second_factor_of(call, &account, at_start, was_held);
            let holder = call.who;
            self.model.tokens.push(Token {
                text,
                holder,
                id: account.clone(),
                ended,
                second_factor,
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
        let is_stolen = self.model.standing.get(&id) == Some(&Standing::Stolen);
        let is_hers_now = match call.route {
            "verifyRegistration" | "googleRegister" | "resetPassword" | "changePassword" => true,
            "register" | "verifyEmail" | "confirmEmailChange" => !is_stolen,
            "googleLogin" => !is_stolen && self.google_proved(call, at_start.get(&id)),
            _ => false,
        };
        if is_hers_now {
            self.model.standing.insert(id.clone(), Standing::Hers);
        }
        if call.route.starts_with("google") {
            self.model.by_google.push(id);
        }
    }

    /// Whether her sign-in proved the mailbox. A link that took the password proves nothing.
    fn google_proved(&self, call: &Call, account: Option<&Value>) -> bool {
        let (Some(claims), Some(account)) = (claims_of(call), account) else { return false };
        let address = &claims["email"];
        let is_its_mailbox =
            account["email"] == *address || self.is_same_mailbox(&text(address), account);
        is_its_mailbox
            && (is_gmail(address)
                || account["googleId"].is_null() && call.body["password"].is_null())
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
        let invited = call.route == "registerWithCode"
            && self.model.is_from_the_admin(&call.body["password"]);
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
    pub fn age_codes(&mut self, call: Option<&Call>, reply: Option<&Reply>, before: &Accounts) {
        for (id, was) in before {
            let is = self.accounts.get(id).unwrap_or(&Value::Null);
            let left = is["email"] != was["email"];
            let password = |it: &Value| [it["passwordHash"].clone(), it["importedHash"].clone()];
            let is_login = call.is_some_and(|call| call.route == "login");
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
            let by_support =
                is["history"] != was["history"] && is["grantStamp"] != was["grantStamp"];
            if left || new_password || by_support || is["twoStep"].is_object() {
                self.model.live_keys.remove(id);
            }
            // Outside Gmail, a reset or support ends her link, and the earlier holder may make his.
            let is_unlinked = !is_gmail(&was["email"])
                && (is["resetStamp"] != was["resetStamp"] || new_password || is["googleId"] == HIS);
            self.model.by_google.retain(|it| it != id || !left && !is_unlinked);
            self.revoke_codes(id, was, new_password);
        }
        if let Some((call, reply)) =
            call.zip(reply).filter(|(call, _)| call.body["code"].is_string())
        {
            // Whoever guesses may use up the tries.
            let route = call.route.replace("verifyCode", "resetPassword");
            let keeps = call.route == "verifyCode" && reply.status == 200;
            self.model.doubt_codes(|code| code.route == route && !keeps);
        }
    }
}

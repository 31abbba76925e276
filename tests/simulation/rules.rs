//! What must hold after every step. `exceptions.rs` says where it need not.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use serde_json::Value;

use crate::calls::Call;
use crate::exceptions::is_excused;
use crate::harness::*;
use crate::model::{Accounts, Token, at};
use crate::play::{Play, session_of};
use crate::steps::Person::Owner;

const RULES: [&str; 8] = [
    "once the owner has proved her address, nothing that anyone else holds opens her account",
    "unless an admin disabled her, she can get in by doing what the replies say",
    "a success happened, and a 4xx changed no account",
    "a token that ended stays ended",
    "an id has one address, and a move loses nothing",
    "a right password never brings a lock nearer",
    "a receiver of events ends with what the table has",
    "while the second step is on, each session takes a code of its own, so the thief gets none",
];

/// What a move may change.
const MOVED: [&str; 9] = [
    "email",
    "stamp",
    "isEmailVerified",
    "provider",
    "googleId",
    "networks",
    "addressStamp",
    "moved",
    "devices",
];

/// A rule's number, from 1, and how it broke.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Broken(usize, String);

pub type Checked<T = ()> = Result<T, Broken>;

/// The failures and the latest try of each lockout count.
type Counts = BTreeMap<String, (u64, u64)>;

impl Display for Broken {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "rule {} ({}): {}", self.0, RULES[self.0 - 1], self.1)
    }
}

pub fn require(rule: usize, holds: bool, complaint: impl Display) -> Checked {
    if holds { Ok(()) } else { Err(Broken(rule, complaint.to_string())) }
}

impl Play {
    /// Asks the service about each token of an account that has changed.
    pub async fn probe_tokens(&mut self, before: &Accounts) -> Checked {
        for token in &mut self.model.tokens {
            if before.get(&token.id) != self.accounts.get(&token.id) {
                let works = self.service.profile(&token.text).await.status == 200;
                require(4, !(works && token.ended), "an ended token works again")?;
                token.ended = !works;
            }
        }
        Ok(())
    }

    pub async fn check_devices(&self, before: &Accounts) -> Checked {
        for (id, _) in self.accounts.iter().filter(|(id, it)| before.get(*id) != Some(it)) {
            let live = self.model.tokens.iter().filter(|token| token.id == *id && !token.ended);
            let Some(token) =
                live.clone().next().filter(|_| !self.model.partly_listed.contains(id))
            else {
                continue;
            };
            let list = self.service.request("GET", "/api/auth/sessions").bearer(&token.text).await;
            let (sessions, more) =
                (list.body["data"]["sessions"].to_string(), &list.body["data"]["more"]);
            let is_listed =
                |token: &Token| sessions.contains(&text(&id_token::payload(&token.text)["jti"]));
            require(3, live.clone().all(is_listed) || *more == true, "a live token is not listed")?;
            require(
                3,
                *more == false || list.body["data"]["sessions"][15].is_object(),
                "a short list claims more",
            )?;
        }
        Ok(())
    }

    pub fn check_accounts(&self) -> Checked {
        let step = self.story.last().and_then(|line| line.split(": ").nth(1)?.split(' ').next());
        let step = step.unwrap_or_default();
        for (id, account) in self.accounts.iter().filter(|(id, _)| self.model.is_hers(id)) {
            for token in self.model.tokens.iter().filter(|it| it.id == *id && !it.ended) {
                let who = token.holder;
                require(1, who == Owner, format!("{who:?}'s token works after {step}"))?;
            }
            for password in
                self.model.passwords.iter().filter(|it| it.set_by != Owner && !is_excused(it))
            {
                let (who, opens) = (password.set_by, self.model.opens(&password.text, account));
                require(1, !opens, format!("{who:?}'s password works after {step}"))?;
            }
        }
        Ok(())
    }

    pub fn check_reply(
        &self,
        call: &Call,
        reply: &Reply,
        before: &Accounts,
        mailed: &[String],
    ) -> Checked {
        let route = call.route;
        self.check_nothing_is_lost(route, before)?;
        let is_screened =
            ["CAPTCHA_REQUIRED", "CAPTCHA_FAILED"].iter().any(|it| reply.body["code"] == *it);
        require(3, !is_screened || mailed.is_empty(), "a failed bot check sent mail")?;
        match reply.status {
            200..300 => require(3, self.happened(call, reply, mailed), format!("{route} did not")),
            400..500 => {
                require(3, *before == self.accounts, format!("a refused {route} changed one"))?;
                self.check_refusal(call, reply)
            }
            _ => Ok(()),
        }
    }

    pub fn check_nothing_is_lost(&self, act: &str, before: &Accounts) -> Checked {
        for (id, was) in before {
            let Some(is) = self.accounts.get(id) else {
                require(5, act.starts_with("delete"), format!("{act} lost an account"))?;
                continue;
            };
            if is["email"] != was["email"] {
                let mut kept =
                    was.as_object().unwrap().iter().filter(|it| !MOVED.contains(&&**it.0));
                let whole = kept.all(|(name, value)| is[name] == *value);
                require(5, whole && act == "confirmEmailChange", format!("{act} moved it badly"))?;
            }
        }
        Ok(())
    }

    fn happened(&self, call: &Call, reply: &Reply, mailed: &[String]) -> bool {
        let (body, session) = (&call.body, session_of(reply));
        let id = session.clone().map(|(_, id)| id).or(call.id.clone());
        let id = id.or_else(|| self.opened_by(&body["password"])).unwrap_or_default();
        let account = self.accounts.get(&id).unwrap_or(&Value::Null);
        let opens = |it: &Value| it.as_str().is_none_or(|it| self.model.opens(it, account));
        let live = || self.model.tokens.iter().filter(|it| it.id == id && !it.ended);
        let given = session.as_ref().map(|(token, _)| token);
        let others_ended = live().all(|token| Some(&token.text) == given);
        let verified = account["isEmailVerified"] == true;
        let signed_in = given.is_some_and(|given| live().any(|token| token.text == *given));
        match call.route {
            "register" | "login" => signed_in && opens(&body["password"]),
            "verifyRegistration" => signed_in && verified && account["email"] == body["email"],
            "googleRegister" | "googleLogin" => signed_in && verified,
            "registerWithCode" => mailed.iter().any(|to| body["email"] == **to),
            "changeEmail" => mailed.iter().any(|to| body["newEmail"] == **to),
            "sendVerification" => verified || mailed.iter().any(|to| account["email"] == **to),
            "forgotPassword" => {
                let holder = at(&self.accounts, body["email"].as_str().unwrap());
                holder.is_none_or(|it| it["isActive"] == false) || !mailed.is_empty()
            }
            "resendVerification" | "verifyCode" => true,
            "resetPassword" => verified && others_ended,
            "verifyEmail" => verified,
            "changePassword" => signed_in && others_ended && opens(&body["newPassword"]),
            "confirmEmailChange" => {
                let code = self.model.codes.iter().rfind(|code| body["code"] == *code.digits);
                signed_in
                    && others_ended
                    && code.is_some_and(|it| account["email"] == *it.mailed_to)
            }
            "logout" if body["everywhere"] == true => others_ended,
            "logout" => live().all(|token| Some(&token.text) != call.token.as_ref()),
            "endSession" => {
                live().all(|it| id_token::payload(&it.text)["jti"] != body["sessionId"])
            }
            "setUpTwoStep" => account["twoStep"].is_null(),
            "enableTwoStep" => signed_in && others_ended && account["twoStep"].is_object(),
            "disableTwoStep" => account["twoStep"].is_null(),
            "updateProfile" | "updateUser" => account["phone"] == body["phone"],
            "saveQuestionnaire" | "updateQuestionnaire" => {
                account["fitnessProfile"]["age"] == body["age"]
            }
            "setUserStatus" => {
                account["isActive"] == body["isActive"]
                    && (body["isActive"] == true || others_ended)
            }
            "setUserRole" => account["role"] == body["role"],
            "deleteProfile" | "deleteUser" => account.is_null() && others_ended,
            other => panic!("nothing says what {other} does"),
        }
    }

    /// What the owner was given goes on working until something ends it.
    fn check_refusal(&self, call: &Call, reply: &Reply) -> Checked {
        let (route, refusal) = (call.route, text(&reply.body["code"]));
        if call.who != Owner {
            return Ok(());
        }
        let meant = match call.body["email"].as_str() {
            Some(typed) => at(&self.accounts, typed).map(|account| text(&account["id"])),
            None => call.id.clone(),
        };
        let code = self.model.codes.iter().rfind(|code| call.body["code"] == *code.digits);
        let is_good = code.is_some_and(|it| {
            self.now < it.at + 600 && it.good_for.is_some() && it.good_for == meant
        });
        require(2, !is_good || refusal != "INVALID_CODE", format!("{route} refused a good code"))?;

        let hers = at(&self.accounts, self.addresses[0]).map(|account| text(&account["id"]));
        let worked = hers.is_some_and(|id| self.model.by_google.contains(&id));
        require(2, !worked || refusal != "GOOGLE_LINK_REFUSED", "Google stopped working")
    }

    /// Only for a call that has a password.
    pub async fn lockouts(&self, call: &Call) -> Counts {
        if ["password", "currentPassword"].iter().all(|field| call.body[field].is_null()) {
            return Counts::new();
        }
        let items = self.service.items(&self.service.state).await;
        let count = |item: &Value| {
            let [failures, at] = ["failures", "lastTry"].map(|it| item["value"][it].as_u64());
            let key = Some(text(&item["key"])).filter(|key| key.starts_with("login#"));
            Some((key?, (failures.filter(|&failures| failures > 0)?, at?)))
        };
        items.iter().filter_map(count).collect()
    }

    pub fn check_lockouts(&self, reply: &Reply, before: Counts, after: Counts) -> Checked {
        let was_right = reply.status < 300
            || ["CODE_PENDING", "ACCOUNT_DISABLED", "TWO_STEP_REQUIRED", "INVALID_OTP"]
                .iter()
                .any(|code| reply.body["code"] == *code);
        for (key, (failures, at)) in after.iter().filter(|_| was_right) {
            let (earlier, then) = before.get(key).copied().unwrap_or_default();
            require(6, *failures <= earlier, "it counted as a failure")?;
            require(6, *at <= then, "it began a wait anew")?;
        }
        Ok(())
    }
}

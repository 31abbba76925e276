//! The end of every sequence: the others stop, and the owner does what the replies say.
//! If someone has had her password, she may also write to support.

use serde_json::{Value, json};

use crate::calls::{Call, form};
use crate::harness::{Reply, app_code, text};
use crate::model::at;
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::steps::{Person::Owner, Trouble};

const DAY: u64 = 86_400;

impl Play {
    pub async fn let_the_owner_in(&mut self) -> Checked {
        let (email, until) = (self.addresses[0], self.now + DAY);
        let is_hers = |it: &&Value| self.addresses[..2].iter().any(|email| it["email"] == *email);
        if self.accounts.values().filter(is_hers).any(|it| it["isActive"] == false) {
            return Ok(());
        }
        self.story.push("the others stop".into());
        if self.signups_closed {
            self.switch_signups(false);
        }
        if !self.ask_support().await? {
            return Ok(());
        }

        let latest = self.model.known_to(Owner).next().unwrap_or("Olvidada-1").to_owned();
        if self.send_when_allowed("login", form(email, &latest), until).await?.status == 200 {
            return Ok(());
        }
        let password = self.model.new_password(Owner, false);
        let reply = if let Some(code) =
            self.ask_for_a_code("forgotPassword", json!({"email": email}), until).await?
        {
            let body = json!({"email": email, "code": code, "password": password});
            self.send_when_allowed("resetPassword", body, until).await?;
            self.send_when_allowed("login", form(email, &password), until).await?
        } else {
            let code =
                self.ask_for_a_code("registerWithCode", form(email, &password), until).await?;
            let body = json!({"email": email, "code": code, "password": password});
            self.send_when_allowed("verifyRegistration", body, until).await?
        };
        require(
            Rule::OwnerGetsIn,
            session_of(&reply).is_some(),
            format!("she is left with {}", reply.body["code"]),
        )
    }

    /// The code that comes, or the long one that the reply says she holds.
    async fn ask_for_a_code(
        &mut self,
        route: &'static str,
        body: Value,
        until: u64,
    ) -> Checked<Option<String>> {
        let earlier = self.model.codes.len();
        let reply = self.send_when_allowed(route, body, until).await?;
        if reply.body["codeWaiting"] != true {
            return Ok(self.model.codes.get(earlier).map(|it| it.digits.clone()));
        }
        let [typed, stored, ..] = self.addresses;
        let imported = at(&self.accounts, stored).filter(|it| it["importedAs"] == stored);
        let held = match at(&self.accounts, typed).or(imported) {
            _ if route == "registerWithCode" => self.model.newest_code("verifyRegistration", typed),
            Some(account) => self.model.newest_code("resetPassword", &text(&account["email"])),
            None => None,
        };
        Ok(held.map(|it| it.digits.clone()))
    }

    /// Waits for as long as a 429 asks. For a code that is at most a minute, whoever spent her quota.
    async fn send_when_allowed(
        &mut self,
        route: &'static str,
        body: Value,
        until: u64,
    ) -> Checked<Reply> {
        let mut call = Call::new(Owner, route, body);
        loop {
            call.body["captchaToken"] = self.solved_captcha();
            let opened = self.opened_by(&call.body["password"]).filter(|_| route == "login");
            if let Some(app) =
                opened.and_then(|id| self.authenticator(&self.accounts[&id]).cloned())
            {
                self.wait(30);
                call.body["otp"] =
                    (app.holder == Owner).then(|| app_code(&app.secret, self.now)).into();
            }
            let reply = self.send(&call, 1, Trouble::None).await?;
            // Two rotations of the secret end every code.
            let holds_a_code = reply.body["codeWaiting"] == true;
            if reply.status != 429 || holds_a_code && self.secrets.len() <= 2 {
                return Ok(reply);
            }
            let is_shut_out =
                reply.body["code"] == "MAIL_LIMITED" && reply.retry_after() > 60 && !holds_a_code;
            require(Rule::OwnerGetsIn, !is_shut_out, "she can get no code")?;
            self.wait(reply.retry_after());
            require(Rule::OwnerGetsIn, self.now <= until, "she waits for more than a day")?;
        }
    }
}

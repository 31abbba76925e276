//! The end of every sequence: the others stop, and the owner does what the replies say.
//! If someone has had her password, she may also write to support.

use serde_json::{Value, json};

use crate::calls::{Call, form};
use crate::harness::{Reply, app_code};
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
        let (password, codes) = (self.model.new_password(Owner, false), self.model.codes.len());
        self.send_when_allowed("forgotPassword", json!({"email": email}), until).await?;
        let reply = if let Some(code) = self.model.codes.get(codes) {
            let body = json!({"email": email, "code": code.digits, "password": password});
            self.send_when_allowed("resetPassword", body, until).await?;
            self.send_when_allowed("login", form(email, &password), until).await?
        } else {
            self.send_when_allowed("registerWithCode", form(email, &password), until).await?;
            let code = self.model.codes.last().map(|code| code.digits.clone());
            self.send_when_allowed(
                "verifyRegistration",
                json!({"email": email, "code": code}),
                until,
            )
            .await?
        };
        require(
            Rule::OwnerGetsIn,
            session_of(&reply).is_some(),
            format!("she is left with {}", reply.body["code"]),
        )
    }

    /// Waits for as long as a 429 asks.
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
            if reply.status != 429 {
                return Ok(reply);
            }
            self.wait(reply.retry_after());
            require(Rule::OwnerGetsIn, self.now <= until, "she waits for more than a day")?;
        }
    }
}

//! Who holds which authenticator and recovery code, and what the thief tries.

use serde_json::{Value, json};

use crate::calls::Call;
use crate::choices::Choices;
use crate::harness::{Reply, app_code, text};
use crate::model::{Accounts, by_address};
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::steps::Person::{self, Thief};

#[derive(Clone)]
pub struct Authenticator {
    pub holder: Person,
    pub secret: String,
    pub recovery: Vec<String>,
    pub spent: Vec<String>,
}

impl Play {
    /// The accounts at her addresses, if each of them is hers and has the step on.
    pub fn guarded_accounts(&self) -> Option<Vec<&Value>> {
        let at_hers = |it: &&Value| self.addresses[..3].iter().any(|email| it["email"] == *email);
        let hers: Vec<_> = by_address(&self.accounts).into_iter().filter(at_hers).collect();
        let is_guarded =
            |it: &&Value| it["twoStep"].is_object() && self.model.is_hers(&text(&it["id"]));
        (!hers.is_empty() && hers.iter().all(is_guarded)).then_some(hers)
    }

    pub fn authenticator(&self, account: &Value) -> Option<&Authenticator> {
        self.model.authenticators.iter().find(|it| account["twoStep"]["secret"] == *it.secret)
    }

    /// Adds the code that the person has for the account that the call opens, or one that he has seen used.
    pub fn add_otp(&self, call: &mut Call, choices: &mut Choices) {
        if call.route == "enableTwoStep" {
            let newest = self.model.authenticators.iter().rfind(|it| it.holder == call.who);
            call.body["otp"] = newest.map(|it| app_code(&it.secret, self.now)).into();
            return;
        }
        if !["login", "googleLogin", "disableTwoStep"].contains(&call.route) {
            return;
        }
        let meant = call.id.clone().or_else(|| self.opened_by(&call.body["password"]));
        let any = || {
            by_address(&self.accounts).into_iter().find_map(|account| self.authenticator(account))
        };
        let theirs = meant.and_then(|id| self.authenticator(self.accounts.get(&id)?)).or_else(any);
        let Some(app) = theirs else { return };
        call.body["otp"] = match choices.among(0..8).unwrap() {
            7 => Value::Null,
            6 => json!("AAAA-AAAA"),
            5 => json!(app.spent.last()),
            _ if app.holder != call.who => json!(choices.among(&app.spent)),
            3 | 4 => json!(choices.among(&app.recovery)),
            _ => json!(app_code(&app.secret, self.now)),
        };
    }

    /// The tables are those at the request's start, and before its last part if it was held.
    pub fn learn_of_codes(
        &mut self,
        call: &Call,
        reply: &Reply,
        at_start: &Accounts,
        before: &Accounts,
    ) -> Checked {
        require(
            Rule::TwoFactor,
            call.who != Thief || session_of(reply).is_none(),
            format!("{} gave him one", call.route),
        )?;
        if reply.status >= 300 {
            return Ok(());
        }
        let data = &reply.body["data"];
        if let Some(secret) = data["secret"].as_str() {
            let app = Authenticator {
                holder: call.who,
                secret: secret.into(),
                recovery: vec![],
                spent: vec![],
            };
            self.model.authenticators.push(app);
        }
        let id = session_of(reply).map(|(_, id)| id).or(call.id.clone()).unwrap_or_default();
        let secret_in = |accounts: &Accounts| Some(accounts.get(&id)?["twoStep"]["secret"].clone());
        let secret = match call.route {
            "enableTwoStep" => secret_in(&self.accounts),
            _ => secret_in(at_start).filter(|secret| secret_in(before).as_ref() == Some(secret)),
        };
        let app = self.model.authenticators.iter_mut().find(|it| secret == Some(json!(it.secret)));
        let is_asked = ["login", "googleLogin", "register", "enableTwoStep"].contains(&call.route);
        if let Some(app) = app.filter(|_| is_asked) {
            let otp = call.body["otp"].as_str().unwrap_or_default().to_owned();
            require(
                Rule::TwoFactor,
                !otp.is_empty() && !app.spent.contains(&otp),
                "a session came without a new code",
            )?;
            app.spent.push(otp);
            app.recovery.extend(data["recoveryCodes"].as_array().into_iter().flatten().map(text));
        }
        Ok(())
    }
}

//! Who holds which authenticator and recovery code, and the rules for entering one.

use serde_json::{Value, json};

use crate::calls::Call;
use crate::choices::Choices;
use crate::harness::{Reply, app_code, text};
use crate::model::{Accounts, by_address};
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Otp::*;
use crate::steps::Person::{self, Thief};

/// The routes that spare a caller a second code for ten minutes.
const MANAGING: [&str; 2] = ["disableTwoStep", "renewRecoveryCodes"];

#[derive(Clone)]
pub struct Authenticator {
    pub holder: Person,
    pub secret: String,
    pub recovery: Vec<String>,
    /// Codes that were used, or replaced by new ones.
    pub spent: Vec<String>,
    /// The story's length when `recovery` was issued, which a double click's replies share.
    issued_at: usize,
}

impl Play {
    /// The accounts at her addresses, if each of them is hers and has two-factor on.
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
        if !["login", "googleLogin"].contains(&call.route) && !MANAGING.contains(&call.route) {
            return;
        }
        let meant = call.id.clone().or_else(|| self.opened_by(&call.body["password"]));
        let any = || {
            by_address(&self.accounts).into_iter().find_map(|account| self.authenticator(account))
        };
        let theirs = meant.and_then(|id| self.authenticator(self.accounts.get(&id)?)).or_else(any);
        let Some(app) = theirs else { return };
        let kinds = [FromApp, FromApp, FromApp, Recovery, Recovery, Spent, Wrong, Nothing];
        call.body["otp"] = match choices.otp.or(choices.among(kinds)).unwrap() {
            Nothing => Value::Null,
            Wrong => json!("AAAA-AAAA"),
            Spent => json!(app.spent.last()),
            _ if app.holder != call.who => json!(choices.among(&app.spent)),
            Recovery => json!(choices.among(&app.recovery)),
            FromApp => json!(app_code(&app.secret, self.now)),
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
        let has_robbed = call.who == Thief && session_of(reply).is_some();
        require(Rule::TwoFactor, !has_robbed, format!("{} gave him a session", call.route))?;
        let is_spared = MANAGING.contains(&call.route) && self.is_spared_a_code(call, at_start);
        let asks_for_one = reply.body["errors"].to_string().contains("\"otp\"");
        require(Rule::OwnerGetsIn, !(is_spared && asks_for_one), "a code is asked for again")?;
        if reply.status >= 300 {
            return Ok(());
        }

        let data = &reply.body["data"];
        if let Some(secret) = data["secret"].as_str() {
            self.note_secret(call.who, secret)?;
        }
        let id = session_of(reply).map(|(_, id)| id).or(call.id.clone()).unwrap_or_default();
        let secret_in = |accounts: &Accounts| Some(accounts.get(&id)?["twoStep"]["secret"].clone());
        let secret = match call.route {
            "enableTwoStep" => secret_in(&self.accounts),
            _ => secret_in(at_start).filter(|secret| secret_in(before).as_ref() == Some(secret)),
        };
        let takes_a_code = MANAGING.contains(&call.route)
            || ["login", "googleLogin", "register", "enableTwoStep"].contains(&call.route);
        let app = self.model.authenticators.iter_mut().find(|it| secret == Some(json!(it.secret)));
        let Some(app) = app.filter(|_| takes_a_code) else { return Ok(()) };

        let otp = call.body["otp"].as_str();
        // Two-factor is off for the second of two clicks, which then needs no code.
        let is_new = |otp: &str| app.spent.iter().all(|it| it != otp) || call.route == MANAGING[0];
        let complaint = format!("{} passed without a new code", call.route);
        require(Rule::TwoFactor, otp.map_or(is_spared, is_new), complaint)?;
        reach(NoRecoveryCodeLeft, otp.is_none() && app.recovery.is_empty());
        app.recovery.retain(|it| Some(&**it) != otp);
        app.spent.extend(otp.map(str::to_owned));
        if let Some(codes) = data["recoveryCodes"].as_array() {
            if std::mem::replace(&mut app.issued_at, self.story.len()) != self.story.len() {
                app.spent.append(&mut app.recovery);
            }
            app.recovery.extend(codes.iter().map(text));
        }
        Ok(())
    }

    fn is_spared_a_code(&self, call: &Call, before: &Accounts) -> bool {
        let token = self.model.tokens.iter().find(|it| Some(&it.text) == call.token.as_ref());
        let Some(token) = token else { return false };
        let has_none =
            before.get(&token.id).is_some_and(|it| it["twoStep"]["recovery"] == json!([]));
        token.otp_at.is_some_and(|at| self.now < at + 600) || token.spent_the_last_code && has_none
    }

    fn note_secret(&mut self, holder: Person, secret: &str) -> Checked {
        let apps = &mut self.model.authenticators;
        let app = match apps.iter().position(|it| it.secret == secret) {
            Some(place) => apps.remove(place),
            None => {
                let (secret, recovery, spent) = (secret.to_owned(), Vec::new(), Vec::new());
                Authenticator { holder, secret, recovery, spent, issued_at: 0 }
            }
        };
        require(Rule::TwoFactor, app.holder == holder, "two people were shown one secret")?;
        apps.push(app);
        Ok(())
    }
}

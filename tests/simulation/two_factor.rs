//! Who holds which authenticator and recovery code, and the rules for entering one.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::calls::Call;
use crate::choices::Choices;
use crate::harness::{Reply, app_code, text};
use crate::model::{Accounts, Token, by_address};
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Otp::*;
use crate::steps::Person::{self, Thief};

/// The routes that spare a caller a second code for ten minutes.
const SENSITIVE: [&str; 5] =
    ["disableTwoStep", "renewRecoveryCodes", "changePassword", "changeEmail", "deleteProfile"];
const SIGN_INS: [&str; 2] = ["login", "googleLogin"];
const TEN_MINUTES: u64 = 600;

/// What a token's holder has shown of two-factor.
#[derive(Clone, Default)]
pub struct SecondFactor {
    /// Until then it surely needs no code, since one opened its session.
    spared_until: u64,
    /// Until then it may need none, since it has sent a right one.
    may_be_spared_until: u64,
    may_repeat_renewal_until: u64,
    /// Its session was surely opened with the last recovery code, or may have spent that.
    has_the_last_code: bool,
    may_have_the_last_code: bool,
    /// The recovery code that opened its session.
    opened_with: Option<String>,
}

fn recovery_code_in(call: &Call) -> Option<&str> {
    call.body["otp"].as_str().filter(|it| it.len() > 20)
}

fn codes_left(accounts: &Accounts, id: &str) -> Option<usize> {
    accounts.get(id)?["twoStep"]["recovery"].as_array().map(Vec::len)
}

#[derive(Clone)]
pub struct Authenticator {
    pub holder: Person,
    pub secret: String,
    pub recovery: Vec<String>,
    /// Codes that were used, or replaced by new ones.
    pub spent: Vec<String>,
    /// The story's length when `recovery` was issued, which a double click's replies share.
    issued_at: usize,
    /// A code that left none, and when. It signs in again for ten minutes.
    last: Vec<(String, u64)>,
    /// In a row: how many were surely counted, and how many may have been.
    wrong: usize,
    maybe_wrong: usize,
}

impl Authenticator {
    pub fn is_blocked(&self) -> bool {
        self.maybe_wrong >= 50
    }

    fn still_signs_in(&self, otp: &str, now: u64) -> bool {
        self.last.iter().any(|(code, at)| code == otp && now < at + TEN_MINUTES)
    }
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
        if !SIGN_INS.contains(&call.route) && !SENSITIVE.contains(&call.route) {
            return;
        }
        let meant = call.id.clone().or_else(|| self.opened_by(&call.body["password"]));
        let any = || {
            by_address(&self.accounts).into_iter().find_map(|account| self.authenticator(account))
        };
        let theirs = meant.and_then(|id| self.authenticator(self.accounts.get(&id)?)).or_else(any);
        let Some(app) = theirs else { return };
        let kinds = [FromApp, FromApp, FromApp, Recovery, Recovery, Spent, Wrong, Nothing];
        let is_not_asked = choices.careful
            && SENSITIVE[2..].contains(&call.route)
            && self.is_spared_a_code(call, &self.accounts);
        let useless = || app.spent.iter().filter(|it| !app.still_signs_in(it, self.now));
        call.body["otp"] =
            match choices.otp.or(is_not_asked.then_some(Nothing)).or(choices.among(kinds)).unwrap()
            {
                Nothing => Value::Null,
                Wrong => json!("AAAA-AAAA"),
                _ if app.holder != call.who => json!(choices.among(useless())),
                Spent => json!(app.spent.last()),
                Recovery => json!(choices.among(&app.recovery)),
                FromApp => json!(app_code(&app.secret, self.now)),
            };
    }

    /// Before a request is sent, notes what its code may bring, since its reply may never tell.
    pub fn note_otp(&mut self, call: &Call) {
        let (now, otp) = (self.now, call.body["otp"].as_str().unwrap_or_default());
        let mut apps = self.model.authenticators.iter();
        if apps.clone().any(|it| it.still_signs_in(otp, now)) || recovery_code_in(call).is_some() {
            self.model.tokens.iter_mut().for_each(|it| it.second_factor.has_the_last_code = false);
        }
        let is_right = apps.any(|it| {
            let is_its_own =
                app_code(&it.secret, now) == otp || it.recovery.iter().any(|code| code == otp);
            is_its_own && it.spent.iter().all(|code| code != otp)
        });
        let may_renew = call.route == "renewRecoveryCodes"
            && (is_right || self.may_be_spared(call, &self.accounts));
        let token = self.model.tokens.iter_mut().find(|it| Some(&it.text) == call.token.as_ref());
        let Some(shown) =
            token.filter(|_| SENSITIVE.contains(&call.route)).map(|it| &mut it.second_factor)
        else {
            return;
        };
        if is_right {
            shown.may_be_spared_until = now + TEN_MINUTES;
            shown.may_have_the_last_code |= recovery_code_in(call).is_some();
        }
        if may_renew {
            shown.may_repeat_renewal_until = now + TEN_MINUTES;
        }
    }

    /// For the token that a call has just been given.
    pub fn second_factor_of(
        &self,
        call: &Call,
        id: &str,
        at_start: &Accounts,
        was_held: bool,
    ) -> SecondFactor {
        let was_on = codes_left(at_start, id).is_some();
        if call.route != "enableTwoStep" && !(was_on && SIGN_INS.contains(&call.route)) {
            let replaced = self.token_in(call).filter(|it| it.id == id);
            return replaced
                .map(|it| SecondFactor { opened_with: None, ..it.second_factor.clone() })
                .unwrap_or_default();
        }
        let (until, recovery) = (self.started_at + TEN_MINUTES, recovery_code_in(call));
        let leaves_none = recovery.is_some() && codes_left(&self.accounts, id) == Some(0);
        SecondFactor {
            spared_until: until,
            may_be_spared_until: self.now + TEN_MINUTES,
            may_repeat_renewal_until: 0,
            has_the_last_code: leaves_none && !was_held,
            may_have_the_last_code: leaves_none,
            opened_with: recovery.map(str::to_owned),
        }
    }

    pub fn check_one_session_per_code(&self) -> Checked {
        let live = self.model.tokens.iter().filter(|it| !it.ended);
        let codes: Vec<_> = live.filter_map(|it| it.second_factor.opened_with.as_ref()).collect();
        let distinct: BTreeSet<_> = codes.iter().collect();
        require(
            Rule::TwoFactor,
            distinct.len() == codes.len(),
            "one recovery code holds two sessions",
        )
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
        let is_spared = SENSITIVE.contains(&call.route) && self.is_spared_a_code(call, at_start);
        let asks_for_one = reply.body["errors"].to_string().contains("\"otp\"");
        require(Rule::OwnerGetsIn, !(is_spared && asks_for_one), "a code is asked for again")?;
        reach(SensitiveChangeNeedsACode, asks_for_one && SENSITIVE[2..].contains(&call.route));
        if reply.status >= 300 {
            self.count_wrong_code(call, reply, at_start);
            return Ok(());
        }
        let may_repeat = |it: &Token| self.started_at < it.second_factor.may_repeat_renewal_until;
        let is_repeat =
            call.route == "renewRecoveryCodes" && self.token_in(call).is_some_and(may_repeat);
        let may_omit = SENSITIVE.contains(&call.route) && self.may_be_spared(call, at_start);
        reach(RenewalRepeated, is_repeat && !may_omit && call.body["otp"].is_null());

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
        let is_sign_in = SIGN_INS.contains(&call.route);
        let takes_a_code = is_sign_in
            || SENSITIVE.contains(&call.route)
            || ["register", "enableTwoStep"].contains(&call.route);
        let app = self.model.authenticators.iter_mut().find(|it| secret == Some(json!(it.secret)));
        let Some(app) = app.filter(|_| takes_a_code) else { return Ok(()) };

        let otp = call.body["otp"].as_str();
        let is_reused =
            is_sign_in && otp.is_some_and(|otp| app.still_signs_in(otp, self.started_at));
        reach(LastRecoveryCodeReused, is_reused);
        // Two-factor is off for the second of two clicks, which then needs no code.
        let is_new = |otp: &str| {
            app.spent.iter().all(|it| it != otp) || is_reused || call.route == SENSITIVE[0]
        };
        let complaint = format!("{} passed without a new code", call.route);
        require(Rule::TwoFactor, otp.map_or(may_omit || is_repeat, is_new), complaint)?;
        let is_apps = otp.is_some() && recovery_code_in(call).is_none();
        require(
            Rule::BoundedTries,
            !is_apps || app.wrong < 50,
            "the app's code works after 50 wrong",
        )?;
        reach(NoRecoveryCodeLeft, otp.is_none() && app.recovery.is_empty());
        if otp.is_some() {
            (app.wrong, app.maybe_wrong) = (0, 0);
        }
        if !is_reused && codes_left(&self.accounts, &id) == Some(0) {
            app.last.extend(recovery_code_in(call).map(|code| (code.to_owned(), self.now)));
        }
        app.recovery.retain(|it| Some(&**it) != otp);
        app.spent.extend(otp.map(str::to_owned));
        if let Some(codes) = data["recoveryCodes"].as_array() {
            if std::mem::replace(&mut app.issued_at, self.story.len()) != self.story.len() {
                app.spent.append(&mut app.recovery);
                app.last.clear();
            }
            app.recovery.extend(codes.iter().map(text));
        }
        Ok(())
    }

    fn count_wrong_code(&mut self, call: &Call, reply: &Reply, at_start: &Accounts) {
        let id = call.id.clone().or_else(|| self.model.opened_by(&call.body["password"], at_start));
        let meant = id.and_then(|id| at_start.get(&id)).map(|it| &it["twoStep"]["secret"]);
        let is_wrong = reply.body["code"] == "INVALID_OTP" && call.route != "enableTwoStep";
        for app in &mut self.model.authenticators {
            let is_meant =
                meant.is_some_and(|it| *it == *app.secret) && call.route != "googleLogin";
            app.wrong += usize::from(is_wrong && is_meant && call.body["otp"] == "AAAA-AAAA");
            app.maybe_wrong += usize::from(is_wrong || reply.status >= 500);
            if reply.status >= 500 {
                app.wrong = 0;
            }
            reach(AppCodesBlocked, app.wrong > 50);
        }
    }

    fn token_in(&self, call: &Call) -> Option<&Token> {
        self.model.tokens.iter().find(|it| Some(&it.text) == call.token.as_ref())
    }

    fn is_spared_a_code(&self, call: &Call, before: &Accounts) -> bool {
        self.token_in(call).is_some_and(|Token { id, second_factor: it, .. }| {
            self.now < it.spared_until || it.has_the_last_code && codes_left(before, id) == Some(0)
        })
    }

    fn may_be_spared(&self, call: &Call, before: &Accounts) -> bool {
        self.token_in(call).is_some_and(|Token { id, second_factor: it, .. }| {
            self.started_at < it.may_be_spared_until
                || it.may_have_the_last_code && codes_left(before, id) == Some(0)
        })
    }

    fn note_secret(&mut self, holder: Person, secret: &str) -> Checked {
        let apps = &mut self.model.authenticators;
        let app = match apps.iter().position(|it| it.secret == secret) {
            Some(place) => apps.remove(place),
            None => Authenticator {
                holder,
                secret: secret.to_owned(),
                recovery: Vec::new(),
                spent: Vec::new(),
                issued_at: 0,
                last: Vec::new(),
                wrong: 0,
                maybe_wrong: 0,
            },
        };
        require(Rule::TwoFactor, app.holder == holder, "two people were shown one secret")?;
        apps.push(app);
        Ok(())
    }
}

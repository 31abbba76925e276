//! The request that a person sends for a step, from what they hold.

use fastrand::Rng;
use serde_json::{Value, json};

use crate::harness::providers::BREACHED;
use crate::harness::{id_token, merged, text, wrong};
use crate::model::at;
use crate::play::{ADMIN, Play};
use crate::steps::Person::{self, *};

const PLACEHOLDER: &str = "GoogleTemp123";
/// How long she goes on expecting a code.
const PATIENCE: u64 = 3600;

#[derive(Clone)]
pub struct Call {
    pub who: Person,
    pub route: &'static str,
    pub body: Value,
    pub network: &'static str,
    pub token: Option<String>,
    /// The account that the token, or an admin's path, names.
    pub id: Option<String>,
    pub key: Option<String>,
}

impl Call {
    pub fn new(who: Person, route: &'static str, body: Value) -> Self {
        Self { who, route, body, network: networks(who)[0], token: None, id: None, key: None }
    }
}

fn networks(who: Person) -> [&'static str; 2] {
    match who {
        Owner => ["192.0.2.1", "192.0.2.2"],
        Stranger => ["198.51.100.1", "198.51.100.2"],
        Thief => ["198.51.100.8", "198.51.100.9"],
        Admin | Operator => ["203.0.113.1", "203.0.113.2"],
    }
}

pub fn form(email: &str, password: &str) -> Value {
    json!({"firstName": "Ana", "lastName": "Ruiz", "email": email, "password": password})
}

impl Play {
    /// `None` where the person lacks what it takes.
    pub fn compose(&mut self, who: Person, route: &'static str, dice: &mut Rng) -> Option<Call> {
        let network = networks(who)[usize::from(dice.u8(..4) == 0)];
        let mut call = Call { network, ..Call::new(who, route, json!({})) };
        let mut email = self.some_address(dice);
        if who == Thief {
            let guarded = dice.choice(self.guarded_accounts()?)?;
            email = self.addresses.into_iter().find(|email| guarded["email"] == *email)?;
        }
        call.body = match route {
            "register" => return Some(self.registration(call, email, dice)),
            "registerWithCode" => {
                call.token = (who == Admin).then(|| self.admin_token.clone());
                let role = (who == Admin && dice.bool()).then_some("moderator");
                let invites = who == Admin && self.admin_has_powers();
                merged(form(email, &self.model.new_password(who, invites)), json!({"role": role}))
            }
            "login" => json!({"email": email, "password": self.password_for(who, None, dice)}),
            "resendVerification" | "forgotPassword" => json!({"email": email}),
            "verifyRegistration" | "verifyCode" | "resetPassword" => {
                let kind = if route == "verifyCode" { "resetPassword" } else { route };
                let (email, code) = self.code(who, kind, dice)?;
                let password =
                    (route == "resetPassword").then(|| self.model.new_password(who, false));
                json!({"email": email, "code": code, "password": password})
            }
            "googleRegister" | "googleLogin" => {
                json!({"idToken": self.id_token(self.addresses[0])})
            }
            "setUserStatus" | "setUserRole" | "deleteUser" => {
                call.id = Some(text(&at(&self.accounts, email)?["id"]));
                call.token = Some(self.admin_token.clone());
                json!({"isActive": dice.bool(), "role": dice.choice(["customer", "moderator"])})
            }
            _ => return self.signed_in(call, dice),
        };
        Some(call)
    }

    fn registration(&mut self, mut call: Call, email: &str, dice: &mut Rng) -> Call {
        let who = call.who;
        call.token = (who == Admin).then(|| self.admin_token.clone());
        let may_repeat = |(sender, _, body): &(Person, _, Value)| match who {
            Owner => *sender == Owner,
            Thief => body["email"] == email,
            _ => true,
        };
        if let Some((sender, key, body)) =
            self.model.keyed.clone().filter(may_repeat).filter(|_| dice.bool())
        {
            let guess = body["password"].is_string().then(|| self.password_for(who, None, dice));
            let without_secrets = json!({"password": guess, "idToken": null});
            let body =
                if sender == who || who == Thief { body } else { merged(body, without_secrets) };
            return Call { body, key: Some(key), ..call };
        }
        call.body = form(email, &self.model.new_password(who, false));
        if [Owner, Admin].contains(&who) && dice.u8(..3) > u8::from(who == Owner) {
            call.body["provider"] = "google".into();
            call.body["idToken"] = (who == Owner).then(|| self.id_token(email)).into();
            if dice.bool() {
                call.body["password"].take();
            }
        } else if who == Admin && dice.bool() {
            call.body["role"] = "moderator".into();
        }
        call.key = dice.bool().then(|| format!("key-{}", dice.u32(..)));
        call
    }

    /// With one of the person's tokens: most often the latest that works.
    fn signed_in(&mut self, mut call: Call, dice: &mut Rng) -> Option<Call> {
        let who = call.who;
        let held: Vec<_> = self.model.tokens.iter().filter(|it| it.holder == who).collect();
        let token = match dice.u8(..6) {
            0 => *dice.choice(&held)?,
            _ => *held.iter().rfind(|token| !token.ended)?,
        };
        (call.token, call.id) = (Some(token.text.clone()), Some(token.id.clone()));
        let password = self.password_for(who, call.id.as_deref(), dice);
        call.body = match call.route {
            "updateProfile" | "updateUser" => json!({"phone": format!("300{:07}", dice.u16(..))}),
            "saveQuestionnaire" | "updateQuestionnaire" => json!({"age": dice.u8(14..100)}),
            "logout" => json!({"everywhere": dice.bool()}),
            "sendVerification" | "enableTwoStep" => json!({}),
            "endSession" => {
                let tokens = self.model.tokens.iter().filter(|it| Some(&it.id) == call.id.as_ref());
                let chosen = dice.choice(tokens.collect::<Vec<_>>())?;
                json!({"sessionId": id_token::payload(&chosen.text)["jti"]})
            }
            "verifyEmail" | "confirmEmailChange" => {
                json!({"code": self.code(who, call.route, dice)?.1})
            }
            "changePassword" => {
                let new = self.model.new_password(who, false);
                json!({"currentPassword": password, "newPassword": new})
            }
            "changeEmail" => {
                let hers = dice.choice(self.addresses).unwrap();
                let to = if who == Owner || dice.u8(..3) == 0 { hers } else { own_address(who) };
                json!({"newEmail": to, "password": password})
            }
            "deleteProfile" | "setUpTwoStep" | "disableTwoStep"
                if who == Owner && dice.u8(..3) == 0 =>
            {
                json!({"idToken": self.id_token(self.addresses[0])})
            }
            "deleteProfile" | "setUpTwoStep" | "disableTwoStep" => json!({"password": password}),
            other => panic!("no call is written for {other}"),
        };
        Some(call)
    }

    /// Most people solve the bot check, and some choose a password that has been in a breach.
    pub fn meet_the_checks(&self, call: &mut Call, dice: &mut Rng) {
        call.body["captchaToken"] = match dice.u8(..12) {
            0 => Value::Null,
            1 => "forged".into(),
            _ => self.solved_captcha(),
        };
        let field = if call.route == "changePassword" { "newPassword" } else { "password" };
        if self.seed.is_multiple_of(3) && call.body[field].is_string() && dice.u8(..12) == 0 {
            call.body[field] = BREACHED.into();
        }
    }

    pub fn solved_captcha(&self) -> Value {
        format!("solved-{}", self.story.len()).into()
    }

    /// Most often the one that she types.
    pub fn some_address(&self, dice: &mut Rng) -> &'static str {
        self.addresses[dice.usize(..12).saturating_sub(9)]
    }

    /// One that works, if they hold any and do not mistype it.
    fn password_for(&self, who: Person, id: Option<&str>, dice: &mut Rng) -> String {
        let meant = || self.accounts.iter().filter(|(it, _)| id.is_none_or(|id| id == *it));
        let works = |password: &&str| meant().any(|(_, it)| self.model.opens(password, it));
        let working: Vec<_> = self.model.known_to(who).filter(works).collect();
        let known = dice.choice(working).or(self.model.known_to(who).next());
        known.filter(|_| dice.u8(..6) > 0).unwrap_or(PLACEHOLDER).to_owned()
    }

    /// The address to type, and the newest code in the person's mailbox, or else a wrong guess.
    fn code(&self, who: Person, route: &str, dice: &mut Rng) -> Option<(String, String)> {
        let newest = |to: &str| self.model.newest_code(route, to).map(|code| code.digits.clone());
        if who == Owner {
            let expected = self.model.expected.iter().rfind(|it| it.route == route)?;
            let code = newest(&expected.mailed_to).filter(|_| self.now < expected.at + PATIENCE)?;
            let typed = if dice.u8(..10) == 0 { wrong(&code).to_owned() } else { code };
            return Some((expected.typed.clone(), typed));
        }
        if who == Thief && route == "resetPassword" {
            let code = self.model.codes.iter().rfind(|code| code.route == route)?;
            return Some((code.mailed_to.clone(), code.digits.clone()));
        }
        let is_unused = |guess: &String| self.model.codes.iter().all(|code| code.digits != *guess);
        let guess = (0..).map(|number| format!("{number:06}")).find(is_unused)?;
        let code = match route {
            "confirmEmailChange" => newest(own_address(who))?,
            _ => guess,
        };
        Some((self.some_address(dice).to_owned(), code))
    }

    pub fn id_token(&self, email: &str) -> String {
        id_token::google(email, json!({"sub": email, "iat": self.now, "exp": self.now + 3600}))
    }

    fn admin_has_powers(&self) -> bool {
        at(&self.accounts, ADMIN).is_some_and(|admin| admin["role"] == "admin")
    }
}

/// Where someone other than the owner reads mail.
fn own_address(who: Person) -> &'static str {
    if who == Stranger { "stranger@example.net" } else { "admin@example.net" }
}

//! The request that a person sends for a step, from what they hold.

use serde_json::{Value, json};

use crate::choices::Choices;
use crate::harness::providers::BREACHED;
use crate::harness::{VERSION, id_token, merged, text, wrong};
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

    /// The route that takes the code which this call asks for.
    pub fn awaited_code(&self) -> Option<&'static str> {
        match self.route {
            "registerWithCode" | "resendVerification" => Some("verifyRegistration"),
            "forgotPassword" => Some("resetPassword"),
            "sendVerification" => Some("verifyEmail"),
            "changeEmail" => Some("confirmEmailChange"),
            _ => None,
        }
    }
}

fn networks(who: Person) -> [&'static str; 2] {
    match who {
        Owner => ["192.0.2.1", "192.0.2.2"],
        Stranger => ["198.51.100.1", "198.51.100.2"],
        Thief | PasswordThief => ["198.51.100.8", "198.51.100.9"],
        Admin | Operator => ["203.0.113.1", "203.0.113.2"],
    }
}

pub fn form(email: &str, password: &str) -> Value {
    json!({"firstName": "Ana", "lastName": "Ruiz", "email": email, "password": password, "acceptedTerms": VERSION})
}

impl Play {
    /// `None` where the person lacks what it takes.
    pub fn compose(
        &mut self,
        who: Person,
        route: &'static str,
        choices: &mut Choices,
    ) -> Option<Call> {
        let network = networks(who)[choices.network.unwrap_or(choices.one_in(4).into())];
        let mut call = Call { network, ..Call::new(who, route, json!({})) };
        let mut email = self.some_address(who, choices);
        if who == Thief {
            let guarded = choices.among(self.guarded_accounts()?)?;
            email = self.addresses.into_iter().find(|email| guarded["email"] == *email)?;
        }
        if who == PasswordThief && route != "login" {
            email = self.mailbox_of(who);
        }
        call.body = match route {
            "register" => return Some(self.registration(call, email, choices)),
            "registerWithCode" => {
                call.token = (who == Admin).then(|| self.admin_token.clone());
                let role = (who == Admin && !choices.one_in(2)).then_some("moderator");
                let invites = who == Admin && self.admin_has_powers();
                merged(form(email, &self.model.new_password(who, invites)), json!({"role": role}))
            }
            "login" => json!({"email": email, "password": self.password_for(who, None, choices)}),
            "resendVerification" | "forgotPassword" => json!({"email": email}),
            "verifyRegistration" | "verifyCode" | "resetPassword" => {
                let kind = if route == "verifyCode" { "resetPassword" } else { route };
                let (email, code) = self.code(who, kind, email, choices)?;
                let password =
                    (route == "resetPassword").then(|| self.model.new_password(who, false));
                json!({"email": email, "code": code, "password": password})
            }
            "googleRegister" | "googleLogin" => {
                json!({"idToken": self.id_token(self.addresses[0]), "acceptedTerms": VERSION})
            }
            "setUserStatus" | "setUserRole" | "deleteUser" => {
                call.id = Some(text(&at(&self.accounts, email)?["id"]));
                call.token = Some(self.admin_token.clone());
                json!({"isActive": choices.one_in(2), "role": choices.among(["admin", "customer", "moderator"])})
            }
            _ => return self.signed_in(call, choices),
        };
        Some(call)
    }

    fn registration(&mut self, mut call: Call, email: &str, choices: &mut Choices) -> Call {
        let who = call.who;
        call.token = (who == Admin).then(|| self.admin_token.clone());
        let may_repeat = |(sender, _, body): &(Person, _, Value)| match who {
            Owner => *sender == Owner,
            Thief => body["email"] == email,
            _ => true,
        };
        if let Some((sender, key, body)) = self
            .model
            .keyed
            .clone()
            .filter(may_repeat)
            .filter(|_| choices.one_in(2) || choices.with_key)
        {
            let guess = body["password"].is_string().then(|| self.password_for(who, None, choices));
            let without_secrets = json!({"password": guess, "idToken": null});
            let body =
                if sender == who || who == Thief { body } else { merged(body, without_secrets) };
            return Call { body, key: Some(key), ..call };
        }
        call.body = form(email, &self.model.new_password(who, false));
        if who == Owner && choices.one_in(3) || who == Admin && choices.one_in(2) {
            call.body["provider"] = "google".into();
            call.body["idToken"] = (who == Owner).then(|| self.id_token(email)).into();
            if choices.one_in(2) {
                call.body["password"].take();
            }
        } else if who == Admin && choices.one_in(2) {
            call.body["role"] = "moderator".into();
        }
        let has_key = choices.one_in(2) || choices.with_key;
        call.key = has_key.then(|| format!("key-{}", choices.number()));
        call
    }

    /// With one of the person's tokens: most often the latest that works.
    fn signed_in(&mut self, mut call: Call, choices: &mut Choices) -> Option<Call> {
        let who = call.who;
        let held: Vec<_> = self.model.tokens.iter().filter(|it| it.holder == who).collect();
        let token = match choices.one_in(6) {
            true => *choices.among(&held)?,
            false => *held.iter().rfind(|token| !token.ended)?,
        };
        (call.token, call.id) = (Some(token.text.clone()), Some(token.id.clone()));
        let password = self.password_for(who, call.id.as_deref(), choices);
        call.body = match call.route {
            "updateProfile" | "updateUser" => {
                json!({"phone": format!("300{:07}", choices.number())})
            }
            "saveQuestionnaire" | "updateQuestionnaire" => {
                let (answer, consent) =
                    (format!("asma {}", choices.number()), choices.among([Some(true), None]));
                let answer = Some(answer).filter(|_| self.setting.has_terms);
                json!({"age": 14 + choices.number() % 86, "medicalConditions": answer, "healthConsent": consent})
            }
            "saveConsents" => {
                json!({"healthConsent": choices.one_in(2), "acceptedTerms": choices.one_in(2).then_some(VERSION)})
            }
            "logout" => json!({"everywhere": choices.one_in(2)}),
            "sendVerification" | "enableTwoStep" => json!({}),
            "endSession" => {
                let tokens = self.model.tokens.iter().filter(|it| Some(&it.id) == call.id.as_ref());
                let chosen = choices.among(tokens)?;
                json!({"sessionId": id_token::payload(&chosen.text)["jti"]})
            }
            "verifyEmail" | "confirmEmailChange" => {
                json!({"code": self.code(who, call.route, self.addresses[3], choices)?.1})
            }
            "changePassword" => {
                let new = self.model.new_password(who, false);
                json!({"currentPassword": password, "newPassword": new})
            }
            "changeEmail" => {
                let hers = self.addresses[choices.address.or(choices.among([2, 0, 1]))?];
                let to =
                    if who == Owner || choices.one_in(3) { hers } else { self.mailbox_of(who) };
                json!({"newEmail": to, "password": password})
            }
            "deleteProfile" | "setUpTwoStep" | "disableTwoStep" | "renewRecoveryCodes" => {
                match who == Owner && choices.one_in(3) {
                    true => json!({"idToken": self.id_token(self.addresses[0])}),
                    false => json!({"password": password}),
                }
            }
            other => panic!("no call is written for {other}"),
        };
        Some(call)
    }

    /// Most people solve the CAPTCHA, and some choose a password that has been in a breach.
    pub fn meet_the_checks(&self, call: &mut Call, choices: &mut Choices) {
        call.body["captchaToken"] = match choices.one_in(6) {
            true => choices.among([Value::Null, "forged".into()]).into(),
            false => self.solved_captcha(),
        };
        let field = if call.route == "changePassword" { "newPassword" } else { "password" };
        if self.setting.has_checks && call.body[field].is_string() && choices.one_in(12) {
            call.body[field] = BREACHED.into();
        }
    }

    pub fn solved_captcha(&self) -> Value {
        format!("solved-{}", self.story.len()).into()
    }

    /// Most often the one that she types.
    pub fn some_address(&self, who: Person, choices: &mut Choices) -> &'static str {
        let others = if matches!(who, Stranger | Operator) { 1..=3 } else { 1..=2 };
        let unusual = choices.one_in(5).then(|| choices.among(others)).flatten();
        self.addresses[choices.address.or(unusual).unwrap_or(0)]
    }

    /// One that works, if they hold any and do not mistype it.
    fn password_for(&self, who: Person, id: Option<&str>, choices: &mut Choices) -> String {
        let meant = || self.accounts.iter().filter(|(it, _)| id.is_none_or(|id| id == *it));
        let works = |password: &&str| meant().any(|(_, it)| self.model.opens(password, it));
        let working: Vec<_> = self.model.known_to(who).filter(works).collect();
        let known = choices.among(working).or(self.model.known_to(who).next());
        known.filter(|_| !choices.one_in(6)).unwrap_or(PLACEHOLDER).to_owned()
    }

    /// The address to type, and the newest code in the person's mailbox, or else a wrong guess.
    fn code(
        &self,
        who: Person,
        route: &str,
        email: &str,
        choices: &mut Choices,
    ) -> Option<(String, String)> {
        let newest = |to: &str| self.model.newest_code(route, to).map(|code| code.digits.clone());
        if who == Owner {
            let expected = self.model.expected.iter().rfind(|it| it.route == route)?;
            let code = expected.used.clone().or_else(|| newest(&expected.mailed_to));
            let code = code.filter(|_| self.now < expected.at + PATIENCE)?;
            let typed = if choices.one_in(10) { wrong(&code).to_owned() } else { code };
            return Some((expected.typed.clone(), typed));
        }
        if who == Thief && route == "resetPassword" {
            let code = self.model.codes.iter().rfind(|code| code.route == route)?;
            return Some((code.mailed_to.clone(), code.digits.clone()));
        }
        let own = newest(self.mailbox_of(who));
        let code = match route {
            "confirmEmailChange" => own?,
            _ => own.filter(|_| email == self.mailbox_of(who)).unwrap_or(self.unused_code()),
        };
        Some((email.to_owned(), code))
    }

    pub fn unused_code(&self) -> String {
        let is_unused = |guess: &String| self.model.codes.iter().all(|code| code.digits != *guess);
        (0..).map(|number| format!("{number:06}")).find(is_unused).unwrap()
    }

    /// Where someone other than the owner reads mail.
    fn mailbox_of(&self, who: Person) -> &'static str {
        match who {
            Stranger => self.addresses[3],
            PasswordThief => "thief@example.net",
            _ => "admin@example.net",
        }
    }

    pub fn id_token(&self, email: &str) -> String {
        id_token::google(email, json!({"sub": email, "iat": self.now, "exp": self.now + 3600}))
    }

    pub fn admin_has_powers(&self) -> bool {
        at(&self.accounts, ADMIN).is_some_and(|admin| admin["role"] == "admin")
    }
}

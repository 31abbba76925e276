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
        Self { who, route, body, network: own_networks(who)[0], token: None, id: None, key: None }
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

fn own_networks(who: Person) -> [&'static str; 2] {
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
        let network = self.networks(who)[choices.network.unwrap_or(choices.one_in(4).into())];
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
                let tells_her = who == Admin && self.admin_has_powers();
                let again = self
                    .registrations
                    .latest_password(who, email)
                    .filter(|_| who != Admin && (choices.again || choices.one_in(3)));
                let password = again.unwrap_or_else(|| self.model.new_password(who, tells_her));
                merged(form(email, &password), json!({"role": role}))
            }
            "login" => json!({"email": email, "password": self.password_for(who, None, choices)}),
            "resendVerification" => {
                // A resend from his own network, with no form of hers, cannot be told from his.
                if who == Owner
                    && self.setting.shares_a_network
                    && self.her_waiting_form(email).is_none()
                {
                    call.network = own_networks(Owner)[1];
                }
                json!({"email": email})
            }
            "forgotPassword" => json!({"email": email}),
            "verifyRegistration" | "verifyCode" | "resetPassword" => {
                let kind = if route == "verifyCode" { "resetPassword" } else { route };
                let (email, code) = self.code(who, kind, email, choices)?;
                let password = match route {
                    "resetPassword" => Some(self.model.new_password(who, false)),
                    "verifyRegistration" => self.password_for_a_code(who, &email, choices),
                    _ => None,
                };
                json!({"email": email, "code": code, "password": password})
            }
            "googleRegister" | "googleLogin" => {
                let token = self.id_token(who, self.google_address(who, choices), choices);
                let gives_one = route == "googleLogin"
                    && (self.was_asked_for_a_password(who) || choices.one_in(4));
                let password = gives_one.then(|| self.password_for(who, None, choices));
                json!({"idToken": token, "password": password, "acceptedTerms": VERSION})
            }
            "withdrawWaiting" => {
                call.token = Some(self.admin_token.clone());
                json!({"email": email})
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
            .filter(|_| choices.one_in(2) || choices.again)
        {
            let guess = body["password"].is_string().then(|| self.password_for(who, None, choices));
            let without_secrets = json!({"password": guess, "idToken": null});
            let body =
                if sender == who || who == Thief { body } else { merged(body, without_secrets) };
            return Call { body, key: Some(key), ..call };
        }
        let tells_her = who == Admin && self.admin_has_powers();
        call.body = form(email, &self.model.new_password(who, tells_her));
        if who == Owner && choices.one_in(3) || who == Admin && choices.one_in(2) {
            call.body["provider"] = "google".into();
            call.body["idToken"] =
                (who == Owner).then(|| self.id_token(who, email, choices)).into();
            if choices.one_in(2) {
                call.body["password"].take();
            }
        } else if who == Admin && choices.one_in(2) {
            call.body["role"] = "moderator".into();
        }
        let has_key = choices.one_in(2) || choices.again;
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
                json!({"age": 14 + choices.number() % 86, "medicalConditions": answer, "healthConsent": consent})
            }
            "saveConsents" => {
                json!({"healthConsent": choices.one_in(2), "acceptedTerms": choices.one_in(2).then_some(VERSION)})
            }
            "logout" => json!({"everywhere": choices.one_in(2)}),
            "sendVerification" | "enableTwoStep" | "refresh" => json!({}),
            "endSession" => {
                let tokens = self.model.tokens.iter().filter(|it| Some(&it.id) == call.id.as_ref());
                let chosen = choices.among(tokens)?;
                json!({"sessionId": id_token::payload(&chosen.text)["jti"]})
            }
            "verifyEmail" | "confirmEmailChange" => {
                let code = self.code(who, call.route, self.addresses[3], choices)?.1;
                let is_pending = self
                    .accounts
                    .get(call.id.as_ref()?)
                    .is_some_and(|it| it["passwordByAnother"] == true);
                let own =
                    (is_pending && !choices.one_in(3)).then(|| self.model.new_password(who, false));
                json!({"code": code, "password": own})
            }
            "changePassword" => {
                let tells_her = who == Admin && self.model.is_from_the_admin(&json!(password));
                let new = self.model.new_password(who, tells_her);
                json!({"currentPassword": password, "newPassword": new})
            }
            "changeEmail" => {
                let hers = self.addresses[choices.address.or(choices.among([2, 0, 1]))?];
                let to =
                    if who == Owner || choices.one_in(3) { hers } else { self.mailbox_of(who) };
                match who == Owner && choices.one_in(4) {
                    true => {
                        json!({"newEmail": to, "idToken": self.id_token(who, self.addresses[0], choices)})
                    }
                    false => json!({"newEmail": to, "password": password}),
                }
            }
            "deleteProfile" | "setUpTwoStep" | "disableTwoStep" | "renewRecoveryCodes" => {
                match who == Owner && choices.one_in(3) {
                    true => json!({"idToken": self.id_token(who, self.addresses[0], choices)}),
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

    fn networks(&self, who: Person) -> [&'static str; 2] {
        match who {
            Stranger if self.setting.shares_a_network => {
                [own_networks(Owner)[0], own_networks(who)[1]]
            }
            _ => own_networks(who),
        }
    }

    /// She sends the password of her form, or for an invitation a new one.
    fn password_for_a_code(
        &mut self,
        who: Person,
        email: &str,
        choices: &mut Choices,
    ) -> Option<String> {
        if !self.was_asked_for_a_password(who) && !choices.one_in(3) {
            return None;
        }
        let own = self.registrations.latest_password(who, email);
        Some(own.unwrap_or_else(|| self.model.new_password(who, false)))
    }

    /// Whether the person's last reply asked for it.
    fn was_asked_for_a_password(&self, who: Person) -> bool {
        let last = self.story.iter().rfind(|line| line.starts_with(&format!("{who:?} at ")));
        last.is_some_and(|it| it.contains("CODE_CONTESTED") || it.contains("GOOGLE_LINK_REFUSED"))
    }

    pub fn admin_has_powers(&self) -> bool {
        at(&self.accounts, ADMIN).is_some_and(|admin| admin["role"] == "admin")
    }
}

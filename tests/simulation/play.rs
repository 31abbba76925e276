//! One sequence being played: sends each call, and tells the model who now holds what.

use std::collections::BTreeMap;
use std::sync::Mutex;

use fastrand::Rng;
use fitaiid_auth::internal::ROUTES;
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::calls::Call;
use crate::harness::providers::BOTH_CHECKS;
use crate::harness::stream::Feed;
use crate::harness::*;
use crate::model::{Accounts, Code, Expected, Model, Standing, Token, at};
use crate::rules::{Checked, require};
use crate::steps::{Person, Step, Weather};

pub const ADMIN: &str = "admin@example.com";

/// What she types, what the old backend stored for that, and another address of hers.
const ADDRESSES: [[&str; 3]; 4] = [
    ["ana.ruiz@gmail.com", "anaruiz@gmail.com", "ana@example.org"],
    ["ana.ruiz+fit@gmail.com", "anaruiz@gmail.com", "ana.r@gmail.com"],
    ["ana-ruiz@yahoo.com", "ana@yahoo.com", "ana@example.org"],
    ["ana@example.com", "ana@example.com", "ana@example.org"],
];

/// The route that takes a code, by a word of its mail's subject.
const CODES: [(&str, &str); 4] = [
    ("código de verificación", "verifyRegistration"),
    ("Restablece", "resetPassword"),
    ("Verifica tu email", "verifyEmail"),
    ("nuevo email", "confirmEmailChange"),
];

static SUCCESSES: Mutex<BTreeMap<&str, u64>> = Mutex::new(BTreeMap::new());

/// How often each step has succeeded, which shows whether the sequences get anywhere.
pub fn successes() -> BTreeMap<&'static str, u64> {
    SUCCESSES.lock().unwrap().clone()
}

pub fn count_success(act: &'static str) {
    *SUCCESSES.lock().unwrap().entry(act).or_default() += 1;
}

pub struct Play {
    pub seed: u64,
    pub service: Service,
    pub addresses: [&'static str; 3],
    pub admin_token: String,
    pub model: Model,
    /// As of the latest step.
    pub accounts: Accounts,
    pub now: u64,
    /// The operator's latest export, and the model at that moment.
    pub export: Option<(String, Model)>,
    pub feed: Feed,
    /// The stream so far, and whether each record has been delivered.
    pub records: Vec<(Value, bool)>,
    pub story: Vec<String>,
}

impl Play {
    pub async fn start(seed: u64) -> Self {
        let cheap = [("BCRYPT_COST", CHEAPEST)];
        let open = Service::with(&cheap).await;
        let checks: &[_] = if seed.is_multiple_of(3) { &BOTH_CHECKS } else { &[] };
        let service = open.sibling(&[&cheap, checks].concat());
        let mut play = Self {
            seed,
            addresses: ADDRESSES[seed as usize % ADDRESSES.len()],
            feed: open.feed(&[]).await,
            records: Vec::new(),
            admin_token: open.admin().await.token,
            service,
            model: Model::default(),
            accounts: Accounts::new(),
            now: START,
            export: None,
            story: Vec::new(),
        };
        play.look().await.unwrap();
        play
    }

    pub async fn take(&mut self, step: &Step) -> Checked {
        let mut dice = Rng::with_seed(step.dice);
        self.wait(step.after);
        if dice.u8(..6) == 0 {
            self.deliver_some(&mut dice.clone()).await;
        }
        if step.who == Person::Operator {
            return self.operate(step.act, &mut dice).await;
        }
        match self.compose(step.who, step.act, &mut dice) {
            Some(mut call) => {
                self.meet_the_checks(&mut call, &mut dice);
                self.add_otp(&mut call, &mut dice);
                self.send(&call, step.twice, step.weather).await.map(drop)
            }
            None => Ok(()),
        }
    }

    pub fn wait(&mut self, seconds: u64) {
        if seconds > 0 {
            self.service.advance(seconds);
            self.now += seconds;
            self.story.push(format!("{seconds} s pass"));
        }
    }

    /// Of a double click's two replies it returns the one that tells most.
    pub async fn send(&mut self, call: &Call, twice: bool, weather: Weather) -> Checked<Reply> {
        let counts = self.lockouts(call).await;
        match weather {
            Weather::Fine => {}
            Weather::Lossy => self.service.cloud.script().lossy = true,
            Weather::Cut(action) => self.service.cloud.fail(action, Fault::LoseReply),
        }
        let clicks = (0..1 + usize::from(twice)).map(|_| self.request(call).into_future());
        let mut replies = join_all(clicks).await;
        self.service.cloud.script().lossy = false;
        self.service.cloud.heal();
        replies.sort_by_key(|reply| (reply.status >= 300, reply.status < 500));
        self.tell(call, &replies, weather);
        let is_cut = matches!(weather, Weather::Cut(_));
        require(3, is_cut || replies.iter().all(|it| it.status < 500), "a 5xx without a cause")?;

        let before = self.look().await?;
        let mailed = self.read_mail(call);
        for reply in &replies {
            self.learn(call, reply, &before);
            self.learn_of_codes(call, reply, &before)?;
            if let Some((_, id)) = session_of(reply).filter(|_| is_cut) {
                self.model.excuse_unlisted(&id);
            }
        }
        let reply = replies.remove(0);
        self.probe_tokens(&before).await?;
        self.check_devices(&before).await?;
        self.check_reply(call, &reply, &before, &mailed)?;
        if !is_cut {
            self.check_lockouts(&reply, counts, self.lockouts(call).await)?;
        }
        self.check_accounts()?;
        self.expect_code(call, &reply, &mailed);
        self.age_codes(Some((call, &reply)), &before);
        if reply.status < 300 {
            count_success(call.route);
        }
        Ok(reply)
    }

    fn request(&self, call: &Call) -> Request<'_> {
        let route = ROUTES.iter().find(|route| route.name == call.route).unwrap();
        let path = route.path.replace("{userId}", call.id.as_deref().unwrap_or_default());
        let path = path.replace("{sessionId}", call.body["sessionId"].as_str().unwrap_or_default());
        let mut request = self.service.request(route.method.as_str(), &path).caller(call.network);
        if let Some(token) = &call.token {
            request = request.bearer(token);
        }
        if let Some(key) = &call.key {
            request = request.header("Idempotency-Key", key);
        }
        request.json(call.body.clone())
    }

    fn tell(&mut self, call: &Call, replies: &[Reply], weather: Weather) {
        let Call { who, route, network, .. } = call;
        let mut sent = merged(call.body.clone(), json!({"key": call.key, "account": call.id}));
        sent["idToken"] = sent["idToken"].as_str().map(|_| "hers").into();
        sent.as_object_mut()
            .unwrap()
            .retain(|name, it| !it.is_null() && !name.ends_with("Name") && name != "captchaToken");
        let got = replies
            .iter()
            .map(|it| format!("{} {}", it.status, it.body["code"].as_str().unwrap_or("")));
        let got = got.collect::<Vec<_>>().join(" and ");
        let weather =
            if weather == Weather::Fine { String::new() } else { format!("({weather:?})") };
        self.story.push(format!("{who:?} at {network}: {route} {sent} -> {got} {weather}"));
    }

    /// Reads the table, and returns what it held before.
    pub async fn look(&mut self) -> Checked<Accounts> {
        let items = self.service.accounts().await;
        let accounts: Accounts = items.iter().map(|it| (text(&it["id"]), it.clone())).collect();
        require(5, accounts.len() == items.len(), "an id has two addresses")?;
        self.model.has_existed.extend(self.accounts.keys().cloned());
        Ok(std::mem::replace(&mut self.accounts, accounts))
    }

    /// Files the codes that have arrived, and returns where they went.
    fn read_mail(&mut self, call: &Call) -> Vec<String> {
        let mut mailed = Vec::new();
        for mail in std::mem::take(&mut self.service.cloud.script().mails) {
            let content = &mail["Content"]["Simple"];
            let subject = text(&content["Subject"]["Data"]);
            let Some((_, route)) = CODES.iter().find(|(word, _)| subject.contains(word)) else {
                continue;
            };
            let body = text(&content["Body"]["Text"]["Data"]);
            let digits = body.lines().find(|line| line.len() == 6).unwrap().to_owned();
            let to = text(&mail["Destination"]["ToAddresses"][0]);
            let holder = at(&self.accounts, &to).map(|account| text(&account["id"]));
            let good_for = match *route {
                "resetPassword" => holder,
                "verifyRegistration" => None,
                _ => call.id.clone(),
            };
            self.model.doubt_codes(|it| it.route == *route && it.good_for == good_for);
            let code = Code { digits, route, mailed_to: to.clone(), at: self.now, good_for };
            self.model.codes.push(code);
            mailed.push(to);
        }
        self.service.cloud.script().calls.clear();
        mailed
    }

    fn learn(&mut self, call: &Call, reply: &Reply, before: &Accounts) {
        if reply.status >= 300 {
            return;
        }
        let session = session_of(reply);
        if let Some((token, id)) = session.clone() {
            self.model.tokens.push(Token { text: token, holder: call.who, id, ended: false });
        }
        if let Some(key) = call.key.clone().filter(|_| *before != self.accounts) {
            self.model.keyed = Some((call.who, key, call.body.clone()));
        }
        let id = session.map(|(_, id)| id).or_else(|| self.opened_by(&call.body["password"]));
        let Some(id) = id.filter(|_| call.who == Person::Owner) else { return };
        let mut invitations = self.model.passwords.iter().filter(|password| password.invites);
        let is_invited = self.model.standing.get(&id) == Some(&Standing::Invited);
        match call.route {
            "verifyRegistration"
                if invitations.any(|it| self.model.opens(&it.text, &self.accounts[&id])) =>
            {
                self.model.excuse_invitation(&id);
            }
            "googleLogin" if is_invited => {}
            "register" | "verifyRegistration" | "googleRegister" | "googleLogin"
            | "resetPassword" | "changePassword" => {
                self.model.standing.insert(id.clone(), Standing::Hers);
            }
            _ => {}
        }
        if call.route.starts_with("google") {
            self.model.by_google.push(id);
        }
    }

    pub fn opened_by(&self, password: &Value) -> Option<String> {
        let password = password.as_str()?;
        self.accounts
            .iter()
            .find(|(_, it)| self.model.opens(password, it))
            .map(|(id, _)| id.clone())
    }

    fn expect_code(&mut self, call: &Call, reply: &Reply, mailed: &[String]) {
        let route = match call.route {
            "registerWithCode" | "resendVerification" => "verifyRegistration",
            "forgotPassword" => "resetPassword",
            "sendVerification" => "verifyEmail",
            "changeEmail" => "confirmEmailChange",
            used => {
                let is_spent = |it: &Expected| it.route == used && reply.status < 300;
                return self.model.expected.retain(|it| !is_spent(it));
            }
        };
        let mut invitations = self.model.passwords.iter().filter(|password| password.invites);
        let invited = invitations.any(|it| call.body["password"] == *it.text)
            && route == "verifyRegistration";
        let asked = call.who == Person::Owner && [200, 429].contains(&reply.status);
        let typed = call.body["email"].as_str().map(str::to_owned);
        if let Some(mailed_to) = mailed.last().cloned().or(typed.clone())
            && (asked || invited && reply.status == 200)
        {
            let typed = typed.unwrap_or_default();
            self.model.expected.push(Expected { route, typed, mailed_to, at: self.now });
        }
    }

    /// Stops counting on the codes that the manual lets this step end.
    pub fn age_codes(&mut self, step: Option<(&Call, &Reply)>, before: &Accounts) {
        for (id, was) in before {
            let is = self.accounts.get(id).unwrap_or(&Value::Null);
            let left = is["email"] != was["email"];
            let password = |it: &Value| [it["passwordHash"].clone(), it["importedHash"].clone()];
            let is_login = step.is_some_and(|(call, _)| call.route == "login");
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
            self.model.by_google.retain(|it| it != id || !left);
        }
        if let Some((call, reply)) = step.filter(|(call, _)| call.body["code"].is_string()) {
            // Whoever guesses may use up the tries.
            let route = call.route.replace("verifyCode", "resetPassword");
            let keeps = call.route == "verifyCode" && reply.status == 200;
            self.model.doubt_codes(|code| code.route == route && !keeps);
        }
        if step.is_some_and(|(_, reply)| reply.status >= 500) {
            self.model.doubt_codes(|_| true);
        }
    }
}

/// The token in a reply, and its account's id.
pub fn session_of(reply: &Reply) -> Option<(String, String)> {
    let session = reply.body.get("data").unwrap_or(&reply.body);
    Some((session["token"].as_str()?.to_owned(), text(&session["user"]["id"])))
}

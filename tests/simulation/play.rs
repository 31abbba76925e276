//! One sequence being played: sends each call, and has its outcome judged.

use fastrand::Rng;
use fitaiid_auth::ROUTES;
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::calls::Call;
use crate::choices::Choices;
use crate::google::claims_of;
use crate::harness::providers::BOTH_CHECKS;
use crate::harness::stream::Feed;
use crate::harness::*;
use crate::model::{Accounts, Model};
use crate::overlap::Pause;
use crate::registrations::Registrations;
use crate::rules::{Checked, Rule, require};
use crate::sequence::{Addresses, Setting};
use crate::situations::{Situation::*, reach};
use crate::steps::{Manner, Person, Point, Step, Trouble};

pub const ADMIN: &str = "admin@example.com";
/// The embedded store scans in key order. Her addresses lie on both sides of this one, so a scan
/// that is held here can miss her when she moves, and miss the record of her deletion too.
const BYSTANDER: &str = "marta@example.com";

pub struct Play {
    pub setting: Setting,
    pub addresses: Addresses,
    pub service: Service,
    /// The JWT secrets so far, oldest first.
    pub secrets: Vec<String>,
    pub admin_token: String,
    pub model: Model,
    pub registrations: Registrations,
    /// As of the latest step.
    pub accounts: Accounts,
    pub now: u64,
    /// When the request that is being judged began.
    pub started_at: u64,
    /// The operator's latest export, and the model at that moment.
    pub export: Option<(String, Model)>,
    pub feed: Feed,
    /// The stream so far, and whether each record has been delivered.
    pub records: Vec<(Value, bool)>,
    pub story: Vec<String>,
    /// The id of the stolen account that support is working on.
    pub case: Option<String>,
    pub signups_closed: bool,
}

impl Play {
    pub async fn start(setting: Setting) -> Self {
        let service = Service::with(&[("BCRYPT_COST", CHEAPEST)]).await;
        service.cloud.script().operators_clock_ahead = setting.operators_clock_ahead;
        service.cloud.script().page_size = Some(1);
        let mut play = Self {
            setting,
            addresses: setting.addresses,
            feed: service.feed(&[]).await,
            records: Vec::new(),
            admin_token: service.admin().await.token,
            service,
            secrets: vec![SECRET.to_owned()],
            model: Model::default(),
            registrations: Registrations::default(),
            accounts: Accounts::new(),
            now: START,
            started_at: START,
            export: None,
            story: Vec::new(),
            case: None,
            signups_closed: false,
        };
        play.service.account(BYSTANDER).await;
        play.service = play.instance(&[]);
        play.look().await.unwrap();
        play
    }

    /// Another instance of the service, with today's secrets.
    pub fn instance(&self, settings: &[(&str, &str)]) -> Service {
        let mut secrets = self.secrets.iter().rev().map(String::as_str);
        let usual = [
            ("BCRYPT_COST", CHEAPEST),
            ("SIGNUPS_CLOSED", if self.signups_closed { "true" } else { "false" }),
            ("JWT_SECRET", secrets.next().unwrap()),
            ("JWT_SECRET_PREVIOUS", secrets.next().unwrap_or_default()),
        ];
        let checks: &[_] = if self.setting.has_checks { &BOTH_CHECKS } else { &[] };
        let terms: &[_] = if self.setting.has_terms { &TERMS } else { &[] };
        self.service.sibling(&[&usual, checks, terms, settings].concat())
    }

    pub async fn take(&mut self, step: &Step) -> Checked {
        self.wait(step.after);
        if expires_at(&self.admin_token) <= self.now {
            self.admin_token = self.service.token(ADMIN, PASSWORD).await;
            self.look().await?;
        }
        let mut dice = Rng::with_seed(!step.dice);
        if dice.u8(..6) == 0 {
            self.deliver_some(&mut dice).await;
        }
        if step.who == Person::Operator {
            return self.operate(step).await.map(drop);
        }
        let mut choices = Choices::of(step);
        let Some(mut call) = self.compose(step.who, step.act, &mut choices) else { return Ok(()) };
        self.meet_the_checks(&mut call, &mut choices);
        self.add_otp(&mut call, &mut choices);
        match &step.manner {
            Manner::Once(trouble) => self.send(&call, 1, *trouble).await.map(drop),
            Manner::DoubleClick(trouble) => self.send(&call, 2, *trouble).await.map(drop),
            Manner::Guessing => self.guess_then_send(&call).await,
            Manner::Held(overlap) => self.send_held(&call, overlap).await.map(drop),
        }
    }

    pub fn wait(&mut self, seconds: u64) {
        if seconds > 0 {
            self.service.advance(seconds);
            self.now += seconds;
            for token in &mut self.model.tokens {
                token.ended |= expires_at(&token.text) <= self.now;
            }
            self.story.push(format!("{seconds} s pass"));
        }
    }

    /// Of a double click's two replies it returns the one that tells most.
    pub async fn send(&mut self, call: &Call, clicks: usize, trouble: Trouble) -> Checked<Reply> {
        let (counts, before) = (self.lockouts(call).await, self.accounts.clone());
        let had_ended = self.begin(call);
        let cloud = self.service.cloud.clone();
        match trouble {
            Trouble::None => {}
            Trouble::MailIsDown => cloud.fail("ses:", Fault::Error(400, "MessageRejected")),
            Trouble::FirstRepliesLost => cloud.script().lossy = true,
            Trouble::AllRepliesLost(action) => cloud.fail(action, Fault::LoseReply),
        }
        let replies =
            join_all((0..clicks).map(|_| request(&self.service, call).into_future())).await;
        cloud.script().lossy = false;
        cloud.heal();

        let reply = self.evaluate(call, replies, trouble, None).await?;
        self.check_code(call, &reply, had_ended)?;
        if !matches!(trouble, Trouble::AllRepliesLost(_)) {
            self.check_replay(call, &reply, &before, &counts)?;
            self.check_lockouts(&reply, counts, self.lockouts(call).await)?;
        }
        Ok(reply)
    }

    /// Tells the model of a request that is about to be sent. True if its mailed code has ended.
    pub fn begin(&mut self, call: &Call) -> bool {
        self.started_at = self.now;
        self.registrations.note_request(call, self.now);
        self.note_otp(call);
        self.has_an_ended_code(call)
    }

    /// Tells the model who now holds what, and checks the rules.
    pub async fn evaluate(
        &mut self,
        call: &Call,
        mut replies: Vec<Reply>,
        trouble: Trouble,
        pause: Option<&Pause>,
    ) -> Checked<Reply> {
        replies.sort_by_key(|reply| (reply.status >= 300, reply.status < 500));
        self.tell(call, &replies, trouble);
        let store_failed =
            matches!(trouble, Trouble::AllRepliesLost(_)) || pause.is_some_and(|it| it.timed_out);
        let mail_failed = trouble == Trouble::MailIsDown
            || pause.is_some_and(|it| it.point == Point::FailingMail);
        for reply in replies.iter().filter(|reply| reply.status >= 500) {
            // A write whose reply is lost, and which another then overtakes, cannot tell its fate.
            let was_overtaken = trouble == Trouble::FirstRepliesLost && replies.len() > 1
                || pause
                    .is_some_and(|it| it.point == Point::LostReply && it.at_hold != self.accounts);
            reach(LostWriteOvertaken, was_overtaken);
            let has_cause = store_failed
                || was_overtaken
                || mail_failed && reply.body["code"] == "MAIL_UNAVAILABLE";
            require(Rule::TrueReplies, has_cause, "a 5xx without a cause")?;
        }

        self.count_situations(call, &replies[0]);
        let before = self.look().await?;
        self.check_notices()?;
        let mailed = [
            self.read_mail(call, pause.is_some())?,
            pause.map(|it| it.mailed.clone()).unwrap_or_default(),
        ];
        let mailed = mailed.concat();
        let at_start = pause.map_or(&before, |pause| &pause.at_start);
        self.check_creation(call, &before, at_start)?;
        self.learn_of_consents(call, &before, at_start)?;
        self.check_personal_data(call, &before)?;
        for reply in &replies {
            self.learn(call, reply, at_start, pause.is_some()).await;
            self.learn_of_codes(call, reply, at_start, &before)?;
            self.check_google(call, reply, at_start, &before)?;
            self.check_renewal(call, reply)?;
        }

        let reply = replies.remove(0);
        self.probe_tokens(&before).await?;
        self.check_devices(&before).await?;
        self.check_one_session_per_code()?;
        self.check_other_accounts(call.route, &before)?;
        self.check_mailboxes(at_start, &before)?;
        self.check_the_switch(call, &reply, &before, &mailed)?;
        self.check_reply(call, &reply, &before, &mailed, pause)?;
        if pause.is_none() {
            self.check_registration(call, &reply)?;
        }
        self.check_invited_roles(call, &before, pause.is_some())?;
        if call.route == "withdrawWaiting" {
            let is_certain = reply.body["data"]["withdrawn"] == true && pause.is_none();
            self.learn_of_a_withdrawal(&call.body["email"], is_certain);
        }
        self.check_accounts()?;
        self.expect_code(call, &reply, &mailed);
        self.age_codes(Some(call), Some(&reply), &before);
        if store_failed {
            self.model.doubt_codes(|_| true);
        }
        Ok(reply)
    }

    fn tell(&mut self, call: &Call, replies: &[Reply], trouble: Trouble) {
        let Call { who, route, network, .. } = call;
        let mut sent = merged(call.body.clone(), json!({"key": call.key, "account": call.id}));
        sent["idToken"] = claims_of(call)
            .map(|it| format!("{} {}", it["email"], self.now - it["iat"].as_u64().unwrap()))
            .into();
        sent.as_object_mut().unwrap().retain(|name, it| {
            !it.is_null()
                && !name.ends_with("Name")
                && !["captchaToken", "acceptedTerms"].contains(&&**name)
        });
        let got = replies
            .iter()
            .map(|it| format!("{} {}", it.status, it.body["code"].as_str().unwrap_or("")));
        let got = got.collect::<Vec<_>>().join(" and ");
        let trouble =
            if trouble == Trouble::None { String::new() } else { format!("({trouble:?})") };
        self.story.push(format!("{who:?} at {network}: {route} {sent} -> {got} {trouble}"));
    }

    /// Reads the table, and returns what it held before.
    pub async fn look(&mut self) -> Checked<Accounts> {
        let mut items = self.service.items(&self.service.users).await;
        let deletions: Vec<_> = items.extract_if(.., |it| it["deletedAt"].is_string()).collect();
        let is_whole = |it: &Value| it["id"].is_string() && it["firstName"].is_string();
        require(Rule::OneAddress, items.iter().all(is_whole), "a write left part of an account")?;
        let accounts: Accounts = items.iter().map(|it| (text(&it["id"]), it.clone())).collect();
        require(Rule::OneAddress, accounts.len() == items.len(), "an id has two addresses")?;
        let is_alive = |it: &Value| accounts.contains_key(&text(&it["email"])["deleted#".len()..]);
        require(Rule::OneAddress, !deletions.iter().any(is_alive), "a deleted account is back")?;
        let verified = accounts.values().filter(|it| it["isEmailVerified"] == true);
        self.model.verified_addresses.extend(verified.map(|it| text(&it["email"])));
        self.model.has_existed.extend(self.accounts.keys().cloned());
        Ok(std::mem::replace(&mut self.accounts, accounts))
    }
}

pub fn request<'a>(service: &'a Service, call: &Call) -> Request<'a> {
    let route = ROUTES.iter().find(|route| route.name == call.route).unwrap();
    let path = route.path.replace("{userId}", call.id.as_deref().unwrap_or_default());
    let path = path.replace("{sessionId}", call.body["sessionId"].as_str().unwrap_or_default());
    let mut request = service.request(route.method.as_str(), &path).caller(call.network);
    if let Some(token) = &call.token {
        request = request.bearer(token);
    }
    if let Some(key) = &call.key {
        request = request.header("Idempotency-Key", key);
    }
    request.json(call.body.clone())
}

pub fn expires_at(token: &str) -> u64 {
    id_token::payload(token)["exp"].as_u64().unwrap()
}

/// The token in a reply, and its account's id.
pub fn session_of(reply: &Reply) -> Option<(String, String)> {
    let session = reply.body.get("data").unwrap_or(&reply.body);
    Some((session["token"].as_str()?.to_owned(), text(&session["user"]["id"])))
}

//! Every part of every write's condition is needed. For each there is a race, in which someone
//! acts between a request's read and its write. It must be harmless, and must do harm when the
//! endpoint ignores that part.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use serde_json::{Value, json};

use crate::commands::import::user;
use crate::harness::cloud::Gate;
use crate::harness::process::run_beside;
use crate::harness::writes::{self, WRITES};
use crate::harness::*;
use crate::sign_in::two_factor::turn_on;

const OTHER: &str = "john@example.org";

#[tokio::test]
async fn each_condition_prevents_a_harm() {
    let mut wrong = Vec::new();
    let mut writes = WRITES.to_vec();
    writes.dedup_by_key(|(name, ..)| *name);
    for (write, _, attributes) in writes {
        for attribute in attributes {
            for ignored in [None, Some((write, *attribute))] {
                let mut race = Race::prepare(write, attribute).await;
                race.ignored = ignored;
                if race.is_harmless().await != ignored.is_none() {
                    wrong.push(format!("{write}, {attribute}, ignored: {}", ignored.is_some()));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

struct Race {
    write: &'static str,
    attribute: &'static str,
    ignored: Option<(&'static str, &'static str)>,
    service: Service,
    admin: Account,
    john: Account,
    /// Whatever the write needs: a mailed code, a two-factor code, an export.
    needed: String,
}

impl Race {
    async fn prepare(write: &'static str, attribute: &'static str) -> Self {
        let limit = if write == "count a call" { "3" } else { "0" };
        let service =
            Service::with(&[("BCRYPT_COST", CHEAPEST), ("RATE_LIMIT_PER_IP", limit)]).await;
        let (admin, mut john) = (service.admin().await, service.account(EMAIL).await);
        let is_first_proof = write == "verify the address" || attribute == "mailboxProved";
        if !is_first_proof && (write, attribute) != ("link Google", "stamp") {
            service.prove(EMAIL).await;
        }
        let service = if write == "decide" { service.sibling(&TERMS) } else { service };
        let mut needed = String::new();
        match write {
            "move in or import" | "move out" => {
                needed = service.moving_code(&john.token, OTHER).await
            }
            "reset the password" => needed = service.reset_code(EMAIL).await,
            "verify the address" => {
                service.act(&john.token, "send-verification", json!({})).await.expect(200);
                needed = service.cloud.last_code();
            }
            "turn two-factor on" => {
                let setup = service.act(&john.token, "two-step/setup", john_again()).await;
                needed = app_code(&text(&setup.expect(200)["data"]["secret"]), START);
            }
            "reset two-factor" | "turn two-factor off" | "spend a code" | "sign in with a code" => {
                let on = turn_on(&service, &john.token).await;
                (needed, john.token) = (on.code(&service), on.token);
            }
            "revive" => {
                needed = run_beside(&service, &["export"], "").await.expect(0);
                service.remove(&admin, &john.id).await.expect(200);
            }
            "enable or disable" => service.overwrite(EMAIL, "isActive", json!(false)).await,
            "upgrade" => {
                let fixture = crate::platform::formats::load(
                    &service,
                    crate::platform::formats::VERSION_2_D69C993,
                )
                .await;
                service.set_time(fixture["clear"]["writtenAt"].as_u64().unwrap());
                john.token = text(&fixture["clear"]["token"]);
            }
            "change a state item" => drop(service.login(EMAIL, "Wrong123").await),
            // Any Google user with this address may join it, but not a local account in its place.
            "link Google" if attribute == "stamp" => {
                service.overwrite(EMAIL, "awaitsGoogle", json!(true)).await;
            }
            _ => {}
        }
        Self { write, attribute, ignored: None, service, admin, john, needed }
    }

    async fn is_harmless(&self) -> bool {
        let (cloud, write) = (&self.service.cloud, self.write);
        let gate = Gate::at(format!("the write `{write}`"));
        // An admin's write has the history in its condition also against the SDK's own retry.
        let is_retried = ["enable or disable", "reset two-factor", "force a reset"]
            .contains(&write)
            && self.attribute == "history";
        let hold = if is_retried { Fault::HoldThenLoseReply } else { Fault::Hold };
        cloud.plan(move |call| writes::names(&call.body).contains(&write), hold(gate.clone()), 1);
        let meanwhile = async {
            gate.reached().await;
            if is_retried {
                if write == "force a reset" {
                    self.google("1001").await.expect(200);
                } else {
                    self.service.token(EMAIL, PASSWORD).await;
                }
            } else {
                self.interfere().await
            }
            cloud.script().ignored_condition = self.ignored;
            let table = self.table().await;
            gate.open();
            table
        };
        let (status, table_meanwhile) = tokio::join!(self.request(), meanwhile);

        match (write, self.attribute) {
            ("count a call", _) => status == 429,
            ("begin a state item", _) => self.failures().await == 2,
            ("change a state item", _) => self.failures().await == 3,
            ("move out", "revision") => self.service.stored(OTHER).await["firstName"] == "Eva",
            ("set the role", "history") => {
                self.service.stored(EMAIL).await["history"][1].is_object()
            }
            ("upgrade", _) => self.service.profile(&self.john.token).await.status == 401,
            ("disable as planned", "history") => {
                self.service.stored(EMAIL).await["history"][1].is_object()
            }
            ("link Google", "mailboxProved") => {
                self.service.stored(EMAIL).await["passwordHash"].is_string()
            }
            _ => self.table().await == table_meanwhile,
        }
    }

    /// What makes the write. It yields a status or an exit code.
    fn request(&self) -> LocalBoxFuture<'_, u64> {
        let Self { service, admin, john: Account { token, id }, needed, .. } = self;
        let command = |words: &'static [&'static str], input: String| {
            run_beside(service, words, input).map(|ran| ran.code as u64).boxed_local()
        };
        let with = |more: Value| merged(john_again(), more);
        let request = match self.write {
            "create unless deleted" => return command(&["import", "-"], user(1, json!({}))),
            "revive" => return command(&["import", "--include-deleted", "-"], needed.clone()),
            "reset two-factor" => return command(&["reset-two-step", EMAIL], String::new()),
            "disable as planned" => {
                return command(&["disable", "-y", "--from", "-"], EMAIL.into());
            }
            "force a reset" => return command(&["force-reset", EMAIL], String::new()),
            "count a call" | "sign in" => service.post("login", john_again()),
            "begin a state item" | "change a state item" => {
                service.post("login", with(json!({"password": "Wrong123"})))
            }
            "create" => service.post("register", john(json!({"email": OTHER}))),
            "move in or import" | "move out" => {
                service.act(token, "confirm-email-change", json!({"code": needed}))
            }
            "delete" => {
                service.request("DELETE", "/api/auth/profile").bearer(token).json(john_again())
            }
            "delete as an admin" => service.remove(admin, id),
            "set the role" => service.patch(admin, id, "role", json!({"role": "admin"})),
            "enable or disable" => service.patch(admin, id, "status", json!({"isActive": true})),
            "turn two-factor off" => {
                service.act(token, "two-step/disable", with(json!({"otp": needed})))
            }
            "turn two-factor on" => service.act(token, "two-step/enable", json!({"otp": needed})),
            "spend a code" => {
                service.act(token, "two-step/recovery-codes", with(json!({"otp": needed})))
            }
            "sign in with a code" => service.post("login", with(json!({"otp": needed}))),
            "link Google" => self.google("1001"),
            "reset the password" => service.post("reset-password", with(json!({"code": needed}))),
            "change the password" => {
                let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
                service.act(token, "change-password", change)
            }
            "verify the address" => service.act(token, "verify-email", json!({"code": needed})),
            "renew a session" => service.act(token, "refresh", json!({})),
            "end a session" => service.act(token, "logout", json!({})),
            "end every session" => service.act(token, "logout", json!({"everywhere": true})),
            "edit the profile" | "upgrade" => self.rename(),
            "decide" => {
                let save = service.request("PUT", "/api/auth/profile").bearer(token);
                save.json(json!({"healthConsent": true, "medicalConditions": "asma"}))
            }
            other => panic!("no request makes the write `{other}`"),
        };
        request.into_future().map(|reply| reply.status).boxed_local()
    }

    /// What someone else does meanwhile.
    async fn interfere(&self) {
        let Self { service, john, .. } = self;
        match (self.write, self.attribute) {
            ("link Google", "stamp") | (_, "id") => {
                service.remove(&self.admin, &john.id).await.expect(200);
                service.account(EMAIL).await;
                if self.attribute == "id" {
                    service.prove(EMAIL).await;
                }
            }
            // As a restore of a table's own backup could leave it: the session is listed, under another stamp.
            ("renew a session", "stamp") => {
                service.overwrite(EMAIL, "stamp", json!("0".repeat(16))).await
            }
            (_, "stamp") => drop(
                service.act(&john.token, "logout", json!({"everywhere": true})).await.expect(200),
            ),
            (_, "isActive") => service.overwrite(EMAIL, "isActive", json!(false)).await,
            (_, "role") => service.overwrite(EMAIL, "role", json!("admin")).await,
            (_, "googleId") => drop(self.google("2002").await.expect(200)),
            (_, "mailboxProved") => {
                service.advance(60);
                service.verify_email(&john.token, json!({})).await.expect(200);
            }
            ("disable as planned", "history") => {
                drop(run_beside(service, &["force-reset", EMAIL], "").await.expect(0))
            }
            ("upgrade", _) | (_, "sessions") => {
                drop(service.act(&john.token, "logout", json!({})).await.expect(200))
            }
            (_, "consents") => drop(
                service
                    .act(&john.token, "consents", json!({"healthConsent": false}))
                    .await
                    .expect(200),
            ),
            (_, "twoStep") => {
                service
                    .post("login", merged(john_again(), json!({"otp": self.needed})))
                    .await
                    .expect(200);
            }
            ("create" | "move in or import", _) => drop(service.account(OTHER).await),
            ("move out", _) => drop(self.rename().await.expect(200)),
            ("create unless deleted", _) => {
                self.request().await;
                service.remove(&self.admin, &format!("{:024x}", 1)).await.expect(200);
            }
            ("revive", _) => {
                self.request().await;
                self.moved(&service.token(EMAIL, PASSWORD).await, OTHER).await;
            }
            // The same request, sent twice.
            (_, "history" | "resetStamp" | "key" | "writes") | ("count a call", _) => {
                _ = self.request().await;
            }
            (write, attribute) => panic!("no race is written for {attribute} in `{write}`"),
        }
    }

    async fn moved(&self, token: &str, to: &str) -> String {
        let code = json!({"code": self.service.moving_code(token, to).await});
        let reply = self.service.act(token, "confirm-email-change", code).await;
        text(&reply.expect(200)["data"]["token"])
    }

    fn rename(&self) -> Request<'_> {
        let edit = self.service.request("PUT", "/api/auth/profile").bearer(&self.john.token);
        edit.json(json!({"firstName": "Eva"}))
    }

    fn google(&self, id: &str) -> Request<'_> {
        let runs_the_mailbox = (self.attribute != "stamp").then_some("example.com");
        let token = id_token::google(EMAIL, json!({"sub": id, "hd": runs_the_mailbox}));
        self.service.post("google", json!({"idToken": token}))
    }

    async fn table(&self) -> Vec<Value> {
        let mut items = self.service.items(&self.service.users).await;
        items.sort_by_key(|item| text(&item["email"]));
        items
    }

    async fn failures(&self) -> u64 {
        let items = self.service.items(&self.service.state).await;
        items.iter().filter_map(|item| item["value"]["failures"].as_u64()).sum()
    }
}

fn john_again() -> Value {
    json!({"email": EMAIL, "password": PASSWORD})
}

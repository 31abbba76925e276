//! The operator's steps, through the binary.

use std::pin::pin;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::choices::Choices;
use crate::harness::process::{Ran, command_beside, run_async};
use crate::harness::{Fault, NEW_PASSWORD, PASSWORD, text};
use crate::model::{Accounts, Model, Password, Standing, at};
use crate::play::{ADMIN, Play};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Operator, Owner, Stranger};
use crate::steps::{Manner, RENEW_ADMIN, ROTATE, SWITCH_SIGNUPS, Step, Trouble};

const OLD_IDS: [&str; 2] = ["699400000000000000000001", "699400000000000000000002"];

struct Command {
    words: Vec<String>,
    input: String,
    /// The id of the account that its arguments name, if there is one.
    named: Option<String>,
    /// For a restore: the model when the export was made.
    restores: Option<Model>,
}

impl Play {
    /// Whether the command reported success.
    pub async fn operate(&mut self, step: &Step) -> Checked<bool> {
        match step.act {
            ROTATE => return self.rotate().await.map(|()| true),
            RENEW_ADMIN => return self.renew_the_admin().await.map(|()| true),
            SWITCH_SIGNUPS => {
                self.switch_signups(!self.signups_closed);
                return Ok(true);
            }
            _ => {}
        }
        let command = self.compose_command(step);
        let words: Vec<_> = command.words.iter().map(String::as_str).collect();
        let mut process = command_beside(&self.service, &std::env::temp_dir());
        process.env("AWS_ENDPOINT_URL", self.service.cloud.marked_url());
        let mut running = pin!(run_async(process, &words, command.input.clone()));
        let from = if command.restores.is_some() { " our own export" } else { "" };
        let told = words.iter().map(|it| if self.accounts.contains_key(*it) { "ID" } else { it });
        self.story.push(format!("Operator: {}{from}", told.collect::<Vec<_>>().join(" ")));

        let gate = match &step.manner {
            Manner::Held(overlap) => {
                self.run_until_held(overlap, &mut running).await.map_err(|gate| (gate, overlap))
            }
            Manner::Once(Trouble::AllRepliesLost(write)) => {
                self.service.cloud.fail(write, Fault::LoseReply);
                let ran = running.await;
                self.service.cloud.heal();
                let before = self.check_changes(&command).await?;
                self.story
                    .push(format!("no {write} is answered, and it says: {}{}", ran.out, ran.err));
                let is_done = ran.code == 0;
                let claims_nothing =
                    !is_done && (before == self.accounts || ran.err.contains("may have been made"));
                if !claims_nothing {
                    self.check_outcome(&command, ran, &before)?;
                }
                self.model.doubt_codes(|_| true);
                return Ok(is_done);
            }
            _ => Ok((&mut running).await),
        };
        let (gate, overlap) = match gate {
            Ok(ran) => {
                let before = self.check_changes(&command).await?;
                let is_done = ran.code == 0;
                return self.check_outcome(&command, ran, &before).map(|()| is_done);
            }
            Err(held) => held,
        };

        self.story.push(format!("it is held at {:?}", overlap.point));
        self.check_changes(&command).await?;
        let at_hold = self.accounts.clone();
        self.take_meanwhile(overlap).await?;
        let has_left = |(id, was): (&String, &Value)| {
            self.accounts.get(id).is_none_or(|it| it["email"] != was["email"])
        };
        reach(
            AccountLeavesDuringARestore,
            command.restores.is_some() && at_hold.iter().any(has_left),
        );
        reach(AccountChangesDuringAnImport, step.act == "import" && at_hold != self.accounts);
        let is_deleted =
            |id: &&str| self.model.has_existed.contains(*id) && !self.accounts.contains_key(*id);
        reach(IdDeletedDuringAnImport, step.act == "import" && OLD_IDS.iter().any(is_deleted));
        gate.open();
        let ran = running.await;
        self.wait_for_running_calls().await;
        self.story.push(format!("the command ends ({})", ran.code));
        self.check_changes(&command).await.map(|_| ran.code == 0)
    }

    fn compose_command(&mut self, step: &Step) -> Command {
        let mut choices = Choices::of(step);
        let mut email = self.some_address(Operator, &mut choices);
        let restore = self.export.clone().filter(|_| step.act == "import" && !choices.one_in(2));
        let flag: &[_] = if choices.one_in(2) { &["--include-deleted"] } else { &[] };
        let (arguments, mut input) = match (step.act, &restore) {
            ("set-role", _) => {
                email = if choices.one_in(3) { email } else { ADMIN };
                (vec![email, choices.among(["customer", "admin"]).unwrap()], String::new())
            }
            ("import", Some((export, _))) => ([flag, &["-"]].concat(), export.clone()),
            ("import", None) => ([flag, &["-"]].concat(), self.old_users(step.careful)),
            ("export", _) => (flag.to_vec(), String::new()),
            ("resync" | "list" | "stats", _) => (vec![], String::new()),
            ("delete", _) => (vec![email], "yes\n".to_owned()),
            ("set-email", _) => {
                let to = if self.case.is_some() || self.model.stolen().is_some() {
                    Some(0)
                } else {
                    choices.among([2, 0, 3])
                };
                (vec![email, self.addresses[to.unwrap()], "--yes"], String::new())
            }
            ("recover", _) if step.careful => {
                (vec![email, "--to", self.addresses[0], "--reset-two-step", "--yes"], String::new())
            }
            ("recover", _) => (vec![email], "yes\n".to_owned()),
            _ => (vec![email], String::new()),
        };

        let names_one = arguments.first() == Some(&email);
        let by_mailbox = self.accounts.values().find(|it| self.is_same_mailbox(email, it));
        let stolen = self.case.as_ref().or(self.model.stolen().filter(|_| step.act == "set-email"));
        let stolen = stolen.and_then(|id| self.accounts.get(id));
        let named = stolen.or(at(&self.accounts, email)).or(by_mailbox).filter(|_| names_one);
        let is_raised =
            step.act == "set-role" && named.is_some_and(|it| it["mailboxProved"] != true);
        let mut named = named.map(|account| text(&account["id"]));
        let mut words: Vec<_> =
            [step.act].into_iter().chain(arguments).map(str::to_owned).collect();
        // She can give only the id of an account that a thief has moved.
        if let Some(id) =
            named.as_ref().filter(|_| stolen.is_some() || choices.one_in(4) || is_raised)
        {
            words[1].clone_from(id);
        }
        if ["delete", "disable", "enable"].contains(&step.act) && !step.careful && choices.one_in(2)
        {
            // A list names an account by its id, or by exactly its address.
            named = named.filter(|id| words[1] == *id || self.accounts[id]["email"] == email);
            reach(CommandReadsAList, named.is_some());
            input = format!("\u{feff}email\r\n{}\r\n", words[1].to_uppercase());
            words = [step.act, "--from", "-", "--yes"].map(str::to_owned).into();
        }
        let is_imported =
            at(&self.accounts, "ana@yahoo.com").is_some_and(|it| it["importedAs"].is_string());
        reach(CommandNamesAYahooSuffix, names_one && email.contains('-') && is_imported);
        reach(ResyncFromAFastClock, step.act == "resync" && self.setting.operators_clock_ahead > 0);
        Command { words, input, named, restores: restore.map(|(_, then)| then) }
    }

    /// Judges what the command has changed since the last look, and returns the table before that.
    async fn check_changes(&mut self, command: &Command) -> Checked<Accounts> {
        let (act, before) = (&*command.words[0], self.look().await?);
        let may_revive = command.words.iter().any(|word| word == "--include-deleted");
        for (id, account) in self.accounts.iter().filter(|(id, _)| !before.contains_key(*id)) {
            let is_allowed =
                act == "import" && (may_revive || !self.model.has_existed.contains(id));
            require(Rule::OneAddress, is_allowed, format!("{act} brought an account back"))?;
            let opens = |it: &Password| self.model.opens(&it.text, account);
            let set_by = self.model.passwords.iter().find(|it| opens(it)).map(|it| it.set_by);
            if let Some(then) = &command.restores {
                self.model.excuse_restore(id, then);
            } else if set_by == Some(Owner) {
                self.model.standing.insert(id.clone(), Standing::Hers);
            } else {
                self.model.standing.remove(id);
                self.model.by_google.extend(set_by.is_none().then(|| id.clone()));
            }
        }
        for (id, was) in before.iter().filter(|(id, was)| self.accounts.get(*id) != Some(was)) {
            let was_in_the_way = act == "recover"
                && self.model.never_verified.contains(id)
                && !self.accounts.contains_key(id)
                && self.is_at_her_address(was);
            let is_named = command.named.as_ref() == Some(id) || was_in_the_way;
            require(Rule::NamedAccount, is_named, format!("{act} changed another account"))?;
        }
        self.probe_tokens(&before).await?;
        self.check_other_accounts(act, &before)?;
        self.check_given_back(&before)?;
        self.age_codes(None, None, &before);
        if ["force-reset", "set-email", "recover"].contains(&act) {
            // These end codes as a new password does, also where there was no password.
            self.model.doubt_codes(|code| code.good_for == command.named);
        }
        self.check_accounts().map(|()| before)
    }

    /// For a command that says how it ended, and that no other step overlapped.
    fn check_outcome(&mut self, command: &Command, ran: Ran, before: &Accounts) -> Checked {
        let act = &*command.words[0];
        let account = command.named.as_ref().and_then(|id| self.accounts.get(id)).cloned();
        let has = |name: &str, value: Value| account.as_ref().is_some_and(|it| it[name] == value);
        let (summary, count) = (ran.out.lines().last().unwrap_or_default(), self.accounts.len());
        let happened = match act {
            "import" => summary.starts_with(&format!("{} imported", count - before.len())),
            _ if ran.code != 0 => {
                let has_reason = match act {
                    "delete" => has("role", json!("admin")),
                    "disable" | "enable" => {
                        let was_frozen =
                            act == "enable" && ran.out.contains("not disabled through a list");
                        command.words[1] == "--from" && (has("role", json!("admin")) || was_frozen)
                    }
                    "recover" => ["has moved", "has that address", "earlier recovery"]
                        .iter()
                        .any(|it| ran.err.contains(it)),
                    "set-email" => self.accounts.values().any(|it| {
                        it["email"] == command.words[2]
                            || self.is_same_mailbox(&command.words[2], it)
                    }),
                    _ => false,
                };
                *before == self.accounts && (command.named.is_none() || has_reason)
            }
            _ if command.named.is_none() && command.words.contains(&"--from".into()) => {
                *before == self.accounts && ran.out.contains("no account has this address")
            }
            "recover" => has("isActive", json!(true)) && has("passwordHash", Value::Null),
            "set-email" => has("email", json!(command.words[2])),
            "delete" if ran.err.contains("Withdrawn") => {
                self.learn_of_a_withdrawal(&json!(command.words[1]), true);
                command.named.is_none() && *before == self.accounts
            }
            "delete" => command.named.is_some() && account.is_none(),
            "set-role" => has("role", json!(command.words[2])),
            "export" => ran.out.matches("\"firstName\"").count() == count,
            "list" => {
                self.accounts.keys().all(|id| ran.out.contains(id))
                    && ran.out.lines().count() == count + 1
            }
            "stats" => ran.out.contains(&format!("all time    {count:>8}")),
            "resync" => summary.starts_with(&format!("{count} accounts")),
            "reset-two-step" => has("twoStep", Value::Null),
            "force-reset" => has("passwordHash", Value::Null) && has("importedHash", Value::Null),
            "enable" | "disable" => has("isActive", json!(act == "enable")),
            other => panic!("nothing says what {other} does"),
        };
        require(
            Rule::TrueReplies,
            happened,
            format!("{act} did not, or exited with {}", ran.code),
        )?;
        if act == "export" {
            self.export = Some((ran.out, self.model.clone()));
        }
        Ok(())
    }

    async fn rotate(&mut self) -> Checked {
        self.story.push("Operator: rotates the JWT secret".into());
        self.secrets.push(format!("a-rotated-secret-of-thirty-two-bytes-{}", self.secrets.len()));
        self.registrations.rotations += 1;
        self.service = self.instance(&[]);

        let live = |model: &Model| model.tokens.iter().filter(|token| !token.ended).count();
        let before = live(&self.model);
        self.probe_tokens(&Accounts::new()).await?;
        if self.secrets.len() == 2 {
            reach(TokenOutlivesARotation, before > 0);
            return require(
                Rule::OwnerGetsIn,
                live(&self.model) == before,
                "one rotation ended a token",
            );
        }
        self.model.doubt_codes(|_| true);
        self.admin_token = self.service.token(ADMIN, PASSWORD).await;
        self.look().await.map(drop)
    }

    /// It ends as it began, so that the admin can go on signing in with it.
    async fn renew_the_admin(&mut self) -> Checked {
        self.story.push("Operator: the admin gets a new password".into());
        for (old, new) in [(PASSWORD, NEW_PASSWORD), (NEW_PASSWORD, PASSWORD)] {
            let change = json!({"currentPassword": old, "newPassword": new});
            let unchecked = self.instance(&[("CHECK_BREACHED_PASSWORDS", "false")]);
            let reply = unchecked.act(&self.admin_token, "change-password", change).await;
            self.admin_token = text(&reply.expect(200)["data"]["token"]);
        }
        self.registrations.end_invitations();
        self.look().await.map(drop)
    }

    /// What the old backend had at her address: an account with a password, one from Google, or two.
    fn old_users(&mut self, only_the_first: bool) -> String {
        let mut dice = Rng::with_seed(self.setting.seed);
        let passwords =
            ["Antigua-clave-1", dice.choice(["GoogleTemp123", "Antigua-clave-2"]).unwrap()];
        let is_squatted = self.setting.has_an_imported_squatter;
        let (verified, which) = (dice.bool(), dice.choice([0..1, 1..2, 0..2]).unwrap());
        let which = if only_the_first { 0..1 } else { which };
        let mut file = String::new();
        for index in which {
            let (password, set_by) = if is_squatted && index == 0 {
                ("Antigua-suya-1", Stranger)
            } else {
                (passwords[index], Owner)
            };
            let is_google = password == "GoogleTemp123";
            if !is_google && self.model.known_to(set_by).all(|known| known != password) {
                self.model.passwords.push(Password {
                    text: password.into(),
                    set_by,
                    is_shared: false,
                });
            }
            let user = json!({
                "_id": {"$oid": OLD_IDS[index]}, "email": self.addresses[1 - index], "firstName": "Ana",
                "lastName": "Ruiz", "isEmailVerified": verified || is_google || set_by == Stranger,
                "password": bcrypt::hash(password, 4).unwrap(),
            });
            file += &format!("{user}\n");
        }
        file
    }
}

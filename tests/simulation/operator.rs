//! The operator's steps, through the binary.

use fastrand::Rng;
use serde_json::json;

use crate::harness::process::run_beside;
use crate::model::{Password, Standing, at};
use crate::play::{ADMIN, Play, count_success};
use crate::rules::{Checked, require};
use crate::steps::Person::Owner;

const OLD_IDS: [&str; 2] = ["699400000000000000000001", "699400000000000000000002"];

impl Play {
    pub async fn operate(&mut self, command: &'static str, dice: &mut Rng) -> Checked {
        let email = self.some_address(dice);
        let restore = self.export.clone().filter(|_| command == "import" && dice.bool());
        let flag: &[_] = if dice.bool() { &["--include-deleted"] } else { &[] };
        let (arguments, input) = match (command, &restore) {
            ("set-role", _) => {
                (vec![ADMIN, dice.choice(["customer", "admin"]).unwrap()], String::new())
            }
            ("import", Some((export, _))) => ([flag, &["-"]].concat(), export.clone()),
            ("import", None) => ([flag, &["-"]].concat(), self.old_users()),
            ("export", _) => (flag.to_vec(), String::new()),
            ("resync", _) => (vec![], String::new()),
            _ => (vec![email], String::new()),
        };
        let words = [&[command], &arguments[..]].concat();
        let ran = run_beside(&self.service, &words, input).await;
        let from = if restore.is_some() { " (our own export)" } else { "" };
        self.story.push(format!("Operator: {}{from} -> {}", words.join(" "), ran.code));

        let before = self.look().await?;
        let new: Vec<_> = self.accounts.keys().filter(|id| !before.contains_key(*id)).collect();
        for id in &new {
            match &restore {
                Some((_, then)) => self.model.excuse_restore(id, then),
                None => drop(self.model.standing.insert(id.to_string(), Standing::Hers)),
            }
            if restore.is_none() && self.model.opens("GoogleTemp123", &self.accounts[*id]) {
                self.model.by_google.push(id.to_string());
            }
        }
        let account = at(&self.accounts, arguments.first().copied().unwrap_or_default());
        let happened = match command {
            "import" => {
                let none_changed = before.iter().all(|(id, it)| self.accounts.get(id) == Some(it));
                let summary = ran.out.lines().last().unwrap_or_default();
                let is_first_visit = |id: &&String| !self.model.has_existed.contains(*id);
                let none_revived = !flag.is_empty() || new.iter().all(is_first_visit);
                none_changed
                    && none_revived
                    && summary.starts_with(&format!("{} imported", new.len()))
            }
            _ if ran.code != 0 => before == self.accounts && account.is_none(),
            "set-role" => account.is_some_and(|it| it["role"] == arguments[1]),
            "export" => ran.out.matches("\"firstName\"").count() == self.accounts.len(),
            "resync" => ran.out.starts_with(&format!("{} accounts", self.accounts.len())),
            "reset-two-step" => account.is_none_or(|it| it["twoStep"].is_null()),
            _ => account.is_none_or(|it| it["isActive"] == (command == "enable")),
        };
        require(3, happened, format!("{command} did not"))?;
        if command == "export" {
            self.export = Some((ran.out, self.model.clone()));
        }
        if ran.code == 0 {
            count_success(command);
        }
        self.probe_tokens(&before).await?;
        self.check_nothing_is_lost(command, &before)?;
        self.age_codes(None, &before);
        self.check_accounts()
    }

    /// What the old backend had of her: an account with a password, one from Google, or two.
    fn old_users(&mut self) -> String {
        let mut dice = Rng::with_seed(self.seed);
        let passwords =
            ["Antigua-clave-1", dice.choice(["GoogleTemp123", "Antigua-clave-2"]).unwrap()];
        let (verified, which) = (dice.bool(), dice.choice([0..1, 1..2, 0..2]).unwrap());
        let mut file = String::new();
        for index in which {
            let password = passwords[index];
            let is_google = password == "GoogleTemp123";
            if !is_google && self.model.known_to(Owner).all(|known| known != password) {
                self.model.passwords.push(Password {
                    text: password.into(),
                    set_by: Owner,
                    invites: false,
                });
            }
            let user = json!({
                "_id": {"$oid": OLD_IDS[index]}, "email": self.addresses[1 - index], "firstName": "Ana",
                "lastName": "Ruiz", "isEmailVerified": verified || is_google,
                "password": bcrypt::hash(password, 4).unwrap(),
            });
            file += &format!("{user}\n");
        }
        file
    }
}

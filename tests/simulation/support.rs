//! What support does for the owner, and what must hold after it has moved an account.

use fastrand::Rng;
use serde_json::Value;

use crate::harness::text;
use crate::model::{Accounts, Standing, at};
use crate::play::Play;
use crate::rules::{Checked, PASSWORD_PARTS, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Operator, Owner, PasswordThief};
use crate::steps::{Manner, Overlap, Point, Step};

const PAGE: &str = include_str!("../../docs/support.md");

/// What a thief with her password tries, in the order that gets him furthest.
const PLOTS: [&[&str]; 5] = [
    &["login", "refresh", "updateProfile"],
    &["changePassword"],
    &["changeEmail", "confirmEmailChange"],
    &["login", "setUpTwoStep", "enableTwoStep"],
    &["forgotPassword", "resetPassword", "login"],
];

fn plot(dice: &mut Rng) -> Vec<Step> {
    let acts = dice.choice(PLOTS).unwrap().iter();
    acts.map(|act| Step { careful: true, dice: dice.u64(..), ..Step::new(PasswordThief, act) })
        .collect()
}

/// The commands that support.md gives for a stolen account.
fn commands_for_a_theft() -> impl Iterator<Item = &'static str> {
    let section = PAGE.split("\n## ").find(|it| it.starts_with("Stolen account")).unwrap();
    let commands =
        section.lines().filter_map(|it| it.trim().strip_prefix("fitaiid-auth ")?.split(' ').next());
    commands.filter(|it| *it != "show")
}

impl Play {
    pub async fn maybe_steal_the_account(&mut self) -> Checked {
        let mut dice = Rng::with_seed(self.setting.seed);
        if dice.u8(..3) > 0 || self.model.stolen().is_some() {
            return Ok(());
        }
        self.take(&Step { careful: true, after: 61, ..Step::new(PasswordThief, "login") }).await?;
        for step in [plot(&mut dice), plot(&mut dice)].concat() {
            if self.model.stolen().is_some() {
                self.take(&step).await?;
            }
        }
        Ok(())
    }

    /// Support follows its page, and the thief acts before and during each command.
    async fn take_the_account_back(&mut self, id: String) -> Checked {
        let mut dice = Rng::with_seed(!self.setting.seed);
        self.case = Some(id.clone());
        for act in commands_for_a_theft() {
            for step in plot(&mut dice) {
                self.take(&step).await?;
            }
            let command = Step { careful: true, ..Step::new(Operator, act) };
            let overlap =
                Overlap { point: Point::AccountWrite, skip: 0, meanwhile: plot(&mut dice) };
            // A command that finds the account moved says so, and is run again.
            if !self.operate(&Step { manner: Manner::Held(overlap), ..command.clone() }).await? {
                self.operate(&command).await?;
            }
        }
        self.case = None;
        reach(ThiefActsDuringSupportsSteps, true);

        self.model.standing.insert(id.clone(), Standing::Hers);
        let account = &self.accounts[&id];
        let is_back = self.is_at_her_address(account)
            && account["isActive"] == true
            && account["twoStep"].is_null();
        require(Rule::OwnerGetsIn, is_back, "support's steps did not give the account back")?;
        self.check_accounts()
    }

    pub fn is_at_her_address(&self, account: &Value) -> bool {
        self.addresses[..2].iter().any(|email| account["email"] == *email)
    }

    /// Support gives a stolen account back, and ends a two-factor that someone else turned on
    /// or has blocked.
    /// False if her account is disabled.
    pub async fn ask_support(&mut self) -> Checked<bool> {
        let command = |act, address| Step { careful: true, address, ..Step::new(Operator, act) };
        // With a second account at her address, she uses that one.
        let is_her_only = |id: &String| {
            let is_another = |it: &Value| it["id"] != **id && self.is_at_her_address(it);
            self.accounts.contains_key(id) && !self.accounts.values().any(is_another)
        };
        if let Some(id) = self.model.stolen().filter(|id| is_her_only(id)) {
            self.take_the_account_back(id.clone()).await?;
        }
        for place in 0..2 {
            let Some(account) = at(&self.accounts, self.addresses[place]) else { continue };
            if account["isActive"] == false {
                return Ok(false);
            }
            let Some(app) = self.authenticator(account) else { continue };
            let is_foreign =
                app.holder != Owner && self.model.may_be_shut_out_of(&text(&account["id"]));
            if is_foreign || app.is_blocked() {
                self.operate(&command("reset-two-step", Some(place))).await?;
            }
        }
        Ok(true)
    }

    /// After `set-email` or `recover`, only a reset at the account's address opens it.
    pub fn check_given_back(&mut self, before: &Accounts) -> Checked {
        let last_entry = |it: &Value| it["history"].as_array()?.last().cloned();
        let is_given_back = |(id, is): &(&String, &Value)| {
            let recovery = last_entry(is).filter(|it| it["action"] == "recovered");
            before.get(*id).is_some_and(|was| {
                was["email"] != is["email"] || recovery.is_some() && recovery != last_entry(was)
            })
        };
        let Some((id, account)) = self.accounts.iter().find(is_given_back) else { return Ok(()) };
        let mut ways_in = PASSWORD_PARTS.into_iter().chain(["googleId", "networks"]);
        let has_token = self.model.tokens.iter().any(|it| it.id == *id && !it.ended);
        let is_closed = ways_in.all(|name| account[name].is_null()) && !has_token;
        require(Rule::OwnerAlone, is_closed, "support left a way in")?;

        reach(StolenAccountGivenBack, self.model.stolen() == Some(id));
        // Support moves an account because it is the same person's, so its data stays.
        self.model.never_verified.remove(id);
        self.model.accepted_by_another.remove(id);
        self.model.excuse_earlier_holder(id);
        match account["email"] == self.addresses[3] {
            true => self.model.standing.remove(id),
            false => self.model.standing.insert(id.clone(), Standing::Hers),
        };
        Ok(())
    }
}

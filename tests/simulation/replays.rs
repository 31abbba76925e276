//! The rules for a registration that is sent again, and for one that an admin sends.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::{Reply, text};
use crate::model::{Accounts, at};
use crate::play::{Play, session_of};
use crate::rules::{Checked, Counts, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Admin, Owner};

const DAY: u64 = 86_400;

impl Play {
    /// Looks at the account that a registration has just made, whatever its reply was.
    pub fn check_creation(
        &mut self,
        call: &Call,
        before: &Accounts,
        at_start: &Accounts,
    ) -> Checked {
        let made = self.accounts.iter().find(|(id, _)| !before.contains_key(*id));
        if let Some((_, account)) = made {
            self.registrations.note_account(&account["email"]);
        }
        let is_back = made.is_some_and(|(id, _)| self.model.has_existed.contains(id));
        require(Rule::OneAddress, !is_back, format!("{} brought an account back", call.route))?;
        let Some((id, account)) = made.filter(|_| call.route == "register") else { return Ok(()) };
        self.model.live_keys.extend(call.key.clone().map(|key| (id.clone(), (key, self.now))));
        if call.body["idToken"].is_null() {
            self.model.never_verified.insert(id.clone());
        }
        let has_powers = |it: &Value| it["role"] == "admin";
        let by_admin = call.who == Admin
            && [at_start, before]
                .iter()
                .all(|it| at(it, crate::play::ADMIN).is_some_and(has_powers));
        reach(AdminCreatesAnAccount, by_admin);
        let is_shared = by_admin && account["networks"].is_array();
        require(Rule::NothingShared, !is_shared, "the admin's network is stored as hers")
    }

    /// For a request that nothing overlapped. `before` and `counts` are from before it.
    pub fn check_replay(
        &self,
        call: &Call,
        reply: &Reply,
        before: &Accounts,
        counts: &Counts,
    ) -> Checked {
        let holder = call.body["email"].as_str().and_then(|email| at(before, email));
        let Some(holder) = holder.filter(|_| call.route == "register") else { return Ok(()) };
        let live = self.model.live_keys.get(&text(&holder["id"]));
        let has_the_key =
            live.is_some_and(|(key, at)| Some(key) == call.key.as_ref() && self.now < at + DAY);
        let password = call.body["password"].as_str();
        let has_the_password = match password {
            Some(password) => self.model.opens(password, holder),
            None => holder["passwordHash"].is_null(),
        };
        let is_active = holder["isActive"] == true;
        let is_replay = has_the_key && has_the_password && is_active;
        reach(ReplayAtADisabledAccount, has_the_key && has_the_password && !is_active);
        let is_signed_in = session_of(reply).is_some();
        reach(ReplayGetsIn, is_signed_in);
        reach(ReplayOfAnEndedKey, call.key.is_some() && live.is_none() && has_the_password);
        require(Rule::Replays, is_replay || !is_signed_in, "it got in without a live key")?;

        reach(
            ReplayWithTwoFactorOn,
            call.key.is_some() && has_the_password && holder["twoStep"].is_object(),
        );
        let tells_of_two_factor = reply.body["code"] == "TWO_STEP_REQUIRED";
        require(Rule::Replays, !tells_of_two_factor, "it showed that the password is right")?;
        let is_locked = counts.values().any(|(failures, _)| *failures >= 5);
        let is_refused = call.who == Owner && reply.body["code"] == "EMAIL_TAKEN" && !is_locked;
        require(Rule::Replays, !(is_replay && is_refused), "her own replay was refused")
    }
}

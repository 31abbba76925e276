//! What support does for the owner, and what must hold after it has moved an account.

use serde_json::Value;

use crate::harness::text;
use crate::model::{Accounts, Standing, at};
use crate::play::Play;
use crate::rules::{Checked, PASSWORD_PARTS, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Operator, Owner};
use crate::steps::Step;

impl Play {
    /// Support gives a stolen account back, and ends a two-factor that someone else turned on.
    /// False if the account that comes back is disabled.
    pub async fn ask_support(&mut self) -> Checked<bool> {
        let command = |act, address| Step { careful: true, address, ..Step::new(Operator, act) };
        let is_away = self.model.stolen().is_some_and(|id| self.accounts.contains_key(id))
            && at(&self.accounts, self.addresses[0]).is_none();
        if is_away {
            self.operate(&command("set-email", None)).await?;
        }
        for place in 0..2 {
            let Some(account) = at(&self.accounts, self.addresses[place]) else { continue };
            if account["isActive"] == false {
                return Ok(false);
            }
            let is_foreign = self.authenticator(account).is_some_and(|app| app.holder != Owner);
            if is_foreign && self.model.may_be_shut_out_of(&text(&account["id"])) {
                self.operate(&command("reset-two-step", Some(place))).await?;
            }
        }
        Ok(true)
    }

    /// After `set-email`, only a reset at the new address opens the account.
    pub fn check_support_move(&mut self, before: &Accounts) -> Checked {
        let has_moved = |(id, is): &(&String, &Value)| {
            before.get(*id).is_some_and(|was| was["email"] != is["email"])
        };
        let Some((id, account)) = self.accounts.iter().find(has_moved) else { return Ok(()) };
        let mut ways_in = PASSWORD_PARTS.into_iter().chain(["googleId", "networks"]);
        let has_token = self.model.tokens.iter().any(|it| it.id == *id && !it.ended);
        let is_closed = ways_in.all(|name| account[name].is_null()) && !has_token;
        require(Rule::OwnerAlone, is_closed, "set-email left a way in")?;

        reach(StolenAccountGivenBack, self.model.stolen() == Some(id));
        self.model.was_shared.insert(id.clone());
        match account["email"] == self.addresses[3] {
            true => self.model.standing.remove(id),
            false => self.model.standing.insert(id.clone(), Standing::Hers),
        };
        Ok(())
    }
}

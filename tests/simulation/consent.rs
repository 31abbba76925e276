//! The rules for the terms, and for consent to health data.

use serde_json::Value;

use crate::calls::Call;
use crate::model::Accounts;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::Owner;

fn consents(account: Option<&Value>) -> &[Value] {
    account.and_then(|it| it["consents"].as_array()).map_or(&[], Vec::as_slice)
}

pub fn health_consent(account: Option<&Value>) -> Option<&Value> {
    consents(account).iter().rfind(|it| it["kind"] == "health")
}

fn is_withdrawn(account: Option<&Value>) -> bool {
    health_consent(account).is_some_and(|it| it["given"] == false)
}

impl Play {
    /// Notes whose acceptance a request has stored. `at_start` is the table when the request began.
    pub fn learn_of_consents(
        &mut self,
        call: &Call,
        before: &Accounts,
        at_start: &Accounts,
    ) -> Checked {
        for (id, account) in &self.accounts {
            let (was, is) = (before.get(id), Some(account));
            if consents(is).is_empty() {
                reach(SquattersAcceptanceEnds, self.model.accepted_by_another.remove(id));
            }
            if consents(is).len() > consents(was).len() {
                // A mailed code may complete a form that someone else has sent.
                let form =
                    self.model.passwords.iter().find(|it| self.model.opens(&it.text, account));
                let sender =
                    form.filter(|_| call.route == "verifyRegistration").map(|it| it.set_by);
                if sender.unwrap_or(call.who) != Owner {
                    self.model.accepted_by_another.insert(id.clone());
                }
            }

            let was_overtaken =
                is_withdrawn(was) && health_consent(was) != health_consent(at_start.get(id));
            reach(
                WithdrawalDuringASave,
                was_overtaken && call.body["medicalConditions"].is_string(),
            );
            let gives_again = call.body["healthConsent"] == true && !was_overtaken;
            let holds =
                !is_withdrawn(was) || is_withdrawn(is) || gives_again || consents(is).is_empty();
            require(Rule::Withdrawal, holds, format!("{} undid it", call.route))?;
        }
        Ok(())
    }

    pub fn check_consents(&self) -> Checked {
        for (id, account) in &self.accounts {
            let is_foreign =
                self.model.accepted_by_another.contains(id) && !consents(Some(account)).is_empty();
            require(
                Rule::OwnAcceptance,
                !(is_foreign && self.model.is_hers(id)),
                "another gave it",
            )?;
            let has_answer = account["fitnessProfile"]["medicalConditions"].is_string();
            require(
                Rule::Withdrawal,
                !(has_answer && is_withdrawn(Some(account))),
                "an answer is there",
            )?;
        }
        Ok(())
    }
}

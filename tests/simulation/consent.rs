//! The rules for the terms, and for consent to health data.

use serde_json::Value;

use crate::calls::Call;
use crate::model::Accounts;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Admin, Owner};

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
            if consents(is).len() > consents(was).len() {
                // A mailed code may complete a form that someone else has sent.
                let form =
                    self.model.passwords.iter().find(|it| self.model.opens(&it.text, account));
                let sender =
                    form.filter(|_| call.route == "verifyRegistration").map(|it| it.set_by);
                let is_made_for_another =
                    call.who == Admin && account["history"][0]["action"] == "created";
                if sender.is_some_and(|sender| sender != Owner) || is_made_for_another {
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
            let holds = !is_withdrawn(was) || is_withdrawn(is) || gives_again;
            require(Rule::Withdrawal, holds, format!("{} undid it", call.route))?;
        }
        Ok(())
    }

    pub fn check_personal_data(&mut self, call: &Call, before: &Accounts) -> Checked {
        for (id, is) in &self.accounts {
            let Some(was) = before.get(id) else { continue };
            let is_first_proof = was["mailboxProved"] == false && is["mailboxProved"] == true;
            let was_never_verified = is_first_proof && self.model.never_verified.remove(id);
            if !["resetPassword", "googleLogin"].contains(&call.route) {
                continue;
            }
            let has_answer = was["fitnessProfile"]["medicalConditions"].is_string();
            reach(FirstProofMeetsAnAnswer, was_never_verified && has_answer);
            let is_whole =
                ["phone", "fitnessProfile", "consents"].iter().all(|part| was[part] == is[part]);
            require(Rule::PersonalData, is_whole, format!("{} lost some", call.route))?;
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
            let times = consents(Some(account)).iter().map(|it| it["at"].as_str());
            require(Rule::Withdrawal, times.is_sorted(), "the consents' times run backwards")?;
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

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
                // What an imported account or an earlier holder's has is the mailbox's, and stays.
                let is_unowned =
                    call.route.starts_with("verify") || self.model.never_verified.contains(id);
                if sender.unwrap_or(call.who) != Owner && is_unowned {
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

    /// A reset or Google takes the phone, the medical answer and the consents from an account that
    /// was never verified, unless the reset carries its token. It takes them from no other.
    pub fn check_personal_data(
        &mut self,
        call: &Call,
        before: &Accounts,
        at_start: &Accounts,
    ) -> Checked {
        let personal = |it: &Value| {
            [
                it["phone"].clone(),
                it["fitnessProfile"]["medicalConditions"].clone(),
                it["consents"].clone(),
            ]
        };
        for (id, is) in &self.accounts {
            let Some(was) = before.get(id) else { continue };
            let is_first_proof = was["mailboxProved"] == false && is["mailboxProved"] == true;
            let was_never_verified = is_first_proof && self.model.never_verified.remove(id);
            if !["resetPassword", "googleLogin"].contains(&call.route) {
                continue;
            }
            let own_token = self
                .model
                .tokens
                .iter()
                .find(|it| it.id == *id && Some(&it.text) == call.token.as_ref());
            // A token that ended while the request was held was live when it was checked.
            if own_token.is_some_and(|it| it.ended && at_start != before) {
                self.model.accepted_by_another.remove(id);
                continue;
            }
            let has_its_token = own_token.is_some_and(|it| !it.ended);
            let erases = was_never_verified && !has_its_token;
            reach(SquattersDataErased, erases && personal(was).iter().any(|it| !it.is_null()));
            reach(ResetWithItsToken, was_never_verified && has_its_token);
            let expected = if erases { Default::default() } else { personal(was) };
            let complaint = if erases { "passed on" } else { "lost" };
            require(
                Rule::PersonalData,
                personal(is) == expected,
                format!("{} {complaint} some", call.route),
            )?;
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

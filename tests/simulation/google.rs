//! The people's Google identities, and the rules for signing in with one.

use serde_json::{Value, json};

use crate::calls::Call;
use crate::choices::Choices;
use crate::harness::{Reply, id_token, text};
use crate::model::Accounts;
use crate::play::{Play, session_of};
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{self, Owner, Stranger};

const HERS: &str = "hers";
pub const HIS: &str = "his";

/// The claims of the call's ID token, if it has one.
pub fn claims_of(call: &Call) -> Option<Value> {
    call.body["idToken"].as_str().map(id_token::payload)
}

pub fn is_gmail(address: &Value) -> bool {
    text(address).ends_with("@gmail.com")
}

impl Play {
    /// Now and then it was kept from an old sign-in. The login to Google itself is always months old.
    pub fn id_token(&self, who: Person, email: &str, choices: &mut Choices) -> String {
        let signed_in_at = if choices.one_in(8) { self.now - 901 } else { self.now };
        let id = if who == Stranger { HIS } else { HERS };
        let (auth_time, exp) = (self.now - 90 * 86_400, signed_in_at + 3600);
        let claims = json!({"sub": id, "auth_time": auth_time, "iat": signed_in_at, "exp": exp});
        id_token::google(email, claims)
    }

    /// The address that Google has for the person. Hers sometimes changes there.
    pub fn google_address(&self, who: Person, choices: &mut Choices) -> &'static str {
        match who {
            Stranger if is_gmail(&self.addresses[0].into()) => self.addresses[3],
            Owner => {
                self.addresses[choices.address.unwrap_or(if choices.one_in(6) { 2 } else { 0 })]
            }
            _ => self.addresses[0],
        }
    }

    /// `at_start` is the table when the request began, and `before` before its last part.
    pub fn check_google(
        &mut self,
        call: &Call,
        reply: &Reply,
        at_start: &Accounts,
        before: &Accounts,
    ) -> Checked {
        let Some(claims) = claims_of(call) else { return Ok(()) };
        let linked = |accounts: &Accounts| -> Vec<String> {
            accounts
                .values()
                .filter(|it| it["googleId"] == claims["sub"])
                .map(|it| text(&it["id"]))
                .collect()
        };
        let was_linked: Vec<_> =
            linked(at_start).into_iter().filter(|it| linked(before).contains(it)).collect();
        let is_unknown = reply.body["code"] == "USER_NOT_FOUND";
        require(
            Rule::OwnerGetsIn,
            was_linked.is_empty() || !is_unknown,
            "Google's id found no account",
        )?;
        let is_old = claims["iat"].as_u64().unwrap() + 900 < self.started_at;
        reach(OldGoogleSignIn, is_old);
        let Some((_, id)) = session_of(reply) else { return Ok(()) };

        require(Rule::OwnerAlone, !is_old, "an old Google sign-in opened an account")?;
        let is_second = !was_linked.is_empty() && !was_linked.contains(&id) && call.key.is_none();
        require(Rule::OneAccount, !is_second, "a Google user got a second account")?;
        let account = at_start.get(&id).unwrap_or(&Value::Null);
        reach(
            AddressChangedAtGoogle,
            was_linked.contains(&id)
                && claims["email"] == self.addresses[2]
                && account["email"] != claims["email"],
        );
        reach(
            GoogleLinkedByPassword,
            was_linked.is_empty()
                && call.body["password"].is_string()
                && call.route == "googleLogin",
        );
        let (Some(was), Some(is)) = (before.get(&id), self.accounts.get(&id)) else {
            return Ok(());
        };
        let was_theirs = was["mailboxProved"] == true
            || was["googleId"] == claims["sub"] && !is_gmail(&claims["email"]);
        let has_ended_something =
            ["stamp", "passwordHash"].iter().any(|part| was[part] != is[part]);
        require(
            Rule::OwnerGetsIn,
            !(was_theirs && has_ended_something),
            "Google took a held account",
        )
    }
}

//! What must hold after every step. `exceptions.rs` says where it need not.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use serde_json::Value;

use crate::calls::Call;
use crate::exceptions::{is_excused, may_have_come_and_gone};
use crate::google::{HIS, claims_of};
use crate::harness::*;
use crate::model::{Accounts, Token, at};
use crate::overlap::Pause;
use crate::play::{Play, expires_at, session_of};
use crate::signups::check_history;
use crate::situations::{Situation::RenewalAtItsLimit, reach};
use crate::steps::Person::Owner;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    /// Once the owner has verified her address, nothing that anyone else holds opens her account.
    OwnerAlone,
    /// Unless an admin disabled her, she can get in by doing what the replies say.
    OwnerGetsIn,
    /// A success happened, and a 4xx changed no account.
    TrueReplies,
    /// A token that ended stays ended, and changes nothing. No session outlasts six tokens' lifetimes.
    EndedTokens,
    /// A mailed code that has ended is refused.
    EndedCodes,
    /// No reset or Google sign-in loses the phone, an answer or a consent.
    PersonalData,
    /// An id has one address, a deleted one has none, and a move loses nothing.
    OneAddress,
    /// A right password never brings a lock nearer.
    RightPassword,
    /// A receiver of events ends with what the table has.
    Receiver,
    /// While two-factor is on, each session takes a code of its own, so the thief gets none.
    /// A sensitive change takes a new code, or one of the last ten minutes.
    TwoFactor,
    /// A code completes her form or her invitation, and needs her password only if a rival has asked.
    Forms,
    /// No request makes a second account for an imported user's mailbox.
    OneAccount,
    /// A request or a command changes only the account that was named.
    NamedAccount,
    /// Every secret that can be guessed has a bounded number of tries.
    BoundedTries,
    /// A registration's replay succeeds while its key lives, and never once something has ended it.
    Replays,
    /// Nothing of hers reaches anyone else: no id goes to an unverified address, and no admin's
    /// network counts as her own.
    NothingShared,
    /// While sign-up is closed, only an admin or an invitation makes an account or mails its code.
    Closed,
    /// What an admin or a command changes, and every move, is the newest entry of the history.
    History,
    /// Neither an admin nor a stranger's waiting form accepts anything for the owner.
    OwnAcceptance,
    /// After a withdrawal no medical answer is there, until she gives her consent again.
    Withdrawal,
}

/// What a move may change.
const MOVED: &[&str] = &[
    "email",
    "stamp",
    "isEmailVerified",
    "provider",
    "googleId",
    "networks",
    "mailboxProved",
    "mayBeSquatted",
    "passwordByAnother",
    "awaitsGoogle",
    "revision",
    "resetStamp",
    "grantStamp",
    "receipt",
    "history",
    "moved",
    "sessions",
];

/// What `set-email` ends as well, and any move if the password was the admin's.
pub const PASSWORD_PARTS: [&str; 3] = ["passwordHash", "importedHash", "receipt"];

/// A rule, and how it broke.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Broken(Rule, String);

pub type Checked<T = ()> = Result<T, Broken>;

/// The failures and the latest try of each lockout count.
pub type Counts = BTreeMap<String, (u64, u64)>;

impl Display for Broken {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the rule {:?}: {}", self.0, self.1)
    }
}

pub fn require(rule: Rule, holds: bool, complaint: impl Display) -> Checked {
    if holds { Ok(()) } else { Err(Broken(rule, complaint.to_string())) }
}

impl Play {
    /// Asks the service about each token of an account that has changed.
    pub async fn probe_tokens(&mut self, before: &Accounts) -> Checked {
        for token in &mut self.model.tokens {
            if before.get(&token.id) != self.accounts.get(&token.id) {
                let works = self.service.profile(&token.text).await.status == 200;
                require(Rule::EndedTokens, !(works && token.ended), "an ended token works again")?;
                token.ended = !works;
            }
        }
        Ok(())
    }

    pub async fn check_devices(&self, before: &Accounts) -> Checked {
        for (id, _) in self.accounts.iter().filter(|(id, it)| before.get(*id) != Some(it)) {
            let live = self.model.tokens.iter().filter(|token| token.id == *id && !token.ended);
            let Some(token) = live.clone().next() else { continue };
            let list = self.service.request("GET", "/api/auth/sessions").bearer(&token.text).await;
            let sessions = list.body["data"]["sessions"].to_string();
            let is_listed =
                |token: &Token| sessions.contains(&text(&id_token::payload(&token.text)["jti"]));
            // A token that has expired may have been renewed first.
            let is_revoked = |token: &&Token| token.ended && self.now < expires_at(&token.text);
            let mut ended =
                self.model.tokens.iter().filter(|token| token.id == *id).filter(is_revoked);
            require(Rule::TrueReplies, !ended.any(is_listed), "an ended token is listed")?;
            require(Rule::TrueReplies, live.clone().all(is_listed), "a live token is not listed")?;
        }
        Ok(())
    }

    pub fn check_renewal(&self, call: &Call, reply: &Reply) -> Checked {
        let Some((renewed, _)) = session_of(reply).filter(|_| call.route == "refresh") else {
            return Ok(());
        };
        let session = id_token::payload(&renewed)["jti"].take();
        let mut claims = self.model.tokens.iter().map(|token| id_token::payload(&token.text));
        let signed_in_at = claims.find(|claims| claims["jti"] == session).unwrap()["iat"].as_u64();
        let limit = signed_in_at.unwrap() + 180 * 86_400;
        reach(RenewalAtItsLimit, expires_at(&renewed) == limit);
        require(
            Rule::EndedTokens,
            expires_at(&renewed) <= limit,
            "a session outlasts six lifetimes",
        )
    }

    pub fn check_accounts(&self) -> Checked {
        let step = self.story.last().and_then(|line| line.split(": ").nth(1)?.split(' ').next());
        let step = step.unwrap_or_default();
        for (id, account) in self.accounts.iter().filter(|(id, _)| self.model.is_hers(id)) {
            for token in self.model.tokens.iter().filter(|it| it.id == *id && !it.ended) {
                let who = token.holder;
                require(
                    Rule::OwnerAlone,
                    who == Owner,
                    format!("{who:?}'s token works after {step}"),
                )?;
            }
            require(
                Rule::OwnerAlone,
                account["googleId"] != HIS,
                format!("his Google link holds after {step}"),
            )?;
            for password in
                self.model.passwords.iter().filter(|it| it.set_by != Owner && !is_excused(it))
            {
                let (who, opens) = (password.set_by, self.model.opens(&password.text, account));
                require(
                    Rule::OwnerAlone,
                    !opens,
                    format!("{who:?}'s password works after {step}"),
                )?;
            }
        }
        self.check_consents()
    }

    pub fn check_reply(
        &self,
        call: &Call,
        reply: &Reply,
        before: &Accounts,
        mailed: &[String],
        pause: Option<&Pause>,
    ) -> Checked {
        let route = call.route;
        let is_screened =
            ["CAPTCHA_REQUIRED", "CAPTCHA_FAILED"].iter().any(|it| reply.body["code"] == *it);
        require(
            Rule::TrueReplies,
            !is_screened || mailed.is_empty(),
            "a failed CAPTCHA sent mail",
        )?;
        match reply.status {
            200..300 => require(
                Rule::TrueReplies,
                self.happened(call, reply, mailed, pause),
                format!("{route} did not"),
            ),
            400..500 => {
                let wrote_early = |pause: &Pause| {
                    pause.at_start != pause.at_hold && !may_have_come_and_gone(reply, pause, before)
                };
                let wrote = *before != self.accounts || pause.is_some_and(wrote_early);
                require(Rule::TrueReplies, !wrote, format!("a refused {route} changed one"))?;
                pause.map_or_else(|| self.check_refusal(call, reply), |_| Ok(()))
            }
            _ => Ok(()),
        }
    }

    pub fn check_notices(&self) -> Checked {
        let names_an_id = |mail: &&Value| mail.to_string().contains("el id de tu cuenta");
        for mail in self.service.cloud.script().mails.iter().filter(names_an_id) {
            let to = text(&mail["Destination"]["ToAddresses"][0]);
            let is_verified = self.model.verified_addresses.contains(&to);
            require(Rule::NothingShared, is_verified, "an unverified address was sent the id")?;
        }
        Ok(())
    }

    /// `at_start` is the table when the request began.
    pub fn check_mailboxes(&self, at_start: &Accounts, before: &Accounts) -> Checked {
        let typed = self.addresses[0];
        let is_new = at(before, typed).is_none();
        let Some(made) = at(&self.accounts, typed).filter(|_| is_new) else { return Ok(()) };
        let is_twin = |(id, it): (&String, &Value)| {
            at_start.contains_key(id) && made["id"] != **id && self.is_same_mailbox(typed, it)
        };
        require(Rule::OneAccount, !self.accounts.iter().any(is_twin), "a mailbox has two accounts")
    }

    pub fn check_other_accounts(&self, act: &str, before: &Accounts) -> Checked {
        let changed = before.iter().filter(|(id, was)| self.accounts.get(*id) != Some(was));
        // `recover` also deletes an unverified account that is in the way, which its own check judges.
        let changed = changed.filter(|(id, _)| act != "recover" || self.accounts.contains_key(*id));
        require(Rule::NamedAccount, changed.count() <= 1, format!("{act} changed two accounts"))?;
        for (id, was) in before {
            let Some(is) = self.accounts.get(id) else {
                let may_delete = act == "deleteProfile"
                    || (act.starts_with("delete") || act == "recover") && was["role"] != "admin";
                require(Rule::OneAddress, may_delete, format!("{act} lost an account"))?;
                continue;
            };
            check_history(act, was, is)?;
            if is["email"] != was["email"] {
                let may_change = |name: &str| {
                    let ends_password =
                        ["set-email", "recover"].contains(&act) || was["passwordByAnother"] == true;
                    let is_recovered = act == "recover" && ["isActive", "twoStep"].contains(&name);
                    MOVED.contains(&name)
                        || is_recovered
                        || ends_password && PASSWORD_PARTS.contains(&name)
                };
                let mut kept = was.as_object().unwrap().iter().filter(|it| !may_change(it.0));
                let whole = kept.all(|(name, value)| is[name] == *value);
                require(
                    Rule::OneAddress,
                    whole && ["confirmEmailChange", "set-email", "recover"].contains(&act),
                    format!("{act} moved it badly"),
                )?;
            }
        }
        Ok(())
    }

    /// What the owner was given goes on working until something ends it.
    fn check_refusal(&self, call: &Call, reply: &Reply) -> Checked {
        let (route, refusal) = (call.route, text(&reply.body["code"]));
        if call.who != Owner {
            return Ok(());
        }
        let meant = match call.body["email"].as_str() {
            Some(typed) => at(&self.accounts, typed).map(|account| text(&account["id"])),
            None => call.id.clone(),
        };
        let code = self.model.codes.iter().rfind(|code| call.body["code"] == *code.digits);
        let is_good = code.is_some_and(|it| {
            self.now < it.at + 600 && it.good_for.is_some() && it.good_for == meant
        });
        require(
            Rule::OwnerGetsIn,
            !is_good || refusal != "INVALID_CODE",
            format!("{route} refused a good code"),
        )?;

        let hers = at(&self.accounts, self.addresses[0]).map(|account| text(&account["id"]));
        let is_usual = claims_of(call).is_some_and(|it| it["email"] == self.addresses[0]);
        let worked = is_usual && hers.is_some_and(|id| self.model.by_google.contains(&id));
        require(
            Rule::OwnerGetsIn,
            !worked || refusal != "GOOGLE_LINK_REFUSED",
            "Google stopped working",
        )
    }

    /// Only for a call that has a password.
    pub async fn lockouts(&self, call: &Call) -> Counts {
        if ["password", "currentPassword"].iter().all(|field| call.body[field].is_null()) {
            return Counts::new();
        }
        let items = self.service.items(&self.service.state).await;
        let count = |item: &Value| {
            let [failures, at] = ["failures", "lastTry"].map(|it| item["value"][it].as_u64());
            let key = Some(text(&item["key"])).filter(|key| key.starts_with("login#"));
            Some((key?, (failures.filter(|&failures| failures > 0)?, at?)))
        };
        items.iter().filter_map(count).collect()
    }

    pub fn check_lockouts(&self, reply: &Reply, before: Counts, after: Counts) -> Checked {
        let was_right = reply.status < 300
            || ["CODE_PENDING", "ACCOUNT_DISABLED", "TWO_STEP_REQUIRED", "INVALID_OTP"]
                .iter()
                .any(|code| reply.body["code"] == *code);
        for (key, (failures, at)) in after.iter().filter(|_| was_right) {
            let (earlier, then) = before.get(key).copied().unwrap_or_default();
            require(Rule::RightPassword, *failures <= earlier, "it counted as a failure")?;
            require(Rule::RightPassword, *at <= then, "it began a wait anew")?;
        }
        Ok(())
    }
}

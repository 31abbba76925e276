//! Who has asked to register which address, and whose form a code must therefore complete.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::{Reply, text};
use crate::model::{Accounts, at};
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{self, Admin, Owner};

const DAY: u64 = 86_400;
const FORMS_REMEMBERED: usize = 10;

/// A call to register-with-code or resend-verification, whatever its answer.
pub struct Asking {
    call: Call,
    at: u64,
    /// The service has surely forgotten it by then.
    until: u64,
    /// The code that was mailed for its form.
    code: Option<String>,
    mail_failed: bool,
    /// The service has surely stored its form, which has made no account.
    is_waiting: bool,
}

impl Asking {
    fn is_form(&self) -> bool {
        self.call.route == "registerWithCode"
    }
}

#[derive(Default)]
pub struct Registrations {
    asked: Vec<Asking>,
    /// A rotation gives the same password another hash.
    pub rotations: u32,
    /// The invitations that the admin sent before a new password.
    ended_invitations: Vec<Value>,
}

impl Registrations {
    pub fn note_request(&mut self, call: &Call, now: u64) {
        for asking in self.asked.iter_mut().filter(|it| it.call.body["email"] == call.body["email"])
        {
            if call.route == "resendVerification" && now < asking.until {
                asking.until = asking.until.max(now + DAY);
            }
        }
        if call.awaited_code() == Some("verifyRegistration") {
            let is_invitation = call.who == Admin && call.route == "registerWithCode";
            let (call, until) = (call.clone(), now + if is_invitation { 7 * DAY } else { DAY });
            self.asked.push(Asking {
                call,
                at: now,
                until,
                code: None,
                mail_failed: false,
                is_waiting: false,
            });
        }
    }

    pub fn note_account(&mut self, email: &Value) {
        for asking in self.asked.iter_mut().filter(|it| it.call.body["email"] == *email) {
            asking.is_waiting = false;
        }
    }

    pub fn end_invitations(&mut self) {
        let admins = self.asked.iter().filter(|it| it.call.who == Admin);
        self.ended_invitations = admins.map(|it| it.call.body.clone()).collect();
    }

    pub fn note_code(&mut self, call: &Call, code: &str) {
        if let Some(asking) = self.form_of(call) {
            asking.code = Some(code.to_owned());
        }
    }

    pub fn latest_password(&self, who: Person, email: &str) -> Option<String> {
        let is_own =
            |it: &&Asking| it.is_form() && it.call.who == who && it.call.body["email"] == email;
        self.asked.iter().rfind(is_own).map(|it| text(&it.call.body["password"]))
    }

    fn form_of(&mut self, call: &Call) -> Option<&mut Asking> {
        let is_form = call.route == "registerWithCode";
        self.asked.iter_mut().rfind(|it| is_form && it.call.body == call.body)
    }
}

impl Play {
    pub fn her_waiting_form(&self, email: &str) -> Option<&Asking> {
        let is_hers = |it: &&Asking| it.call.who == Owner && it.call.body["email"] == email;
        self.registrations
            .asked
            .iter()
            .filter(is_hers)
            .rfind(|it| it.is_waiting && self.now < it.at + DAY)
    }

    /// After a withdrawal no form waits at the address, and no code that was mailed for one works.
    pub fn learn_of_a_withdrawal(&mut self, email: &Value, is_certain: bool) {
        self.registrations.note_account(email);
        for code in &mut self.model.codes {
            if code.route == "verifyRegistration" && *email == *code.mailed_to {
                code.good_for = None;
                code.is_ended |= is_certain;
            }
        }
        reach(Withdrawn, is_certain);
    }

    /// Whichever way an account is made without the admin, its role comes only from an invitation that
    /// still holds, and only with a proof of the mailbox.
    pub fn check_invited_roles(&self, call: &Call, before: &Accounts, was_held: bool) -> Checked {
        if call.who == Admin || was_held {
            return Ok(());
        }
        for (_, account) in self.accounts.iter().filter(|(id, _)| !before.contains_key(*id)) {
            let asked = self.registrations.asked.iter().map(|asking| &asking.call);
            let invitations: Vec<_> = asked
                .filter(|sent| sent.who == Admin && sent.body["email"] == account["email"])
                .filter(|sent| sent.body["role"].is_string())
                .collect();
            let by_google = account["googleId"].is_string() && !invitations.is_empty();
            reach(DemotedInviterAndGoogle, by_google && !self.admin_has_powers());
            if account["role"] == "customer" {
                continue;
            }
            reach(RoleTakenByGoogle, by_google);
            let has_ended =
                |sent: &&Call| self.registrations.ended_invitations.contains(&sent.body);
            let holds = self.admin_has_powers() && !invitations.iter().all(has_ended);
            require(Rule::Forms, holds, "a role came without an invitation that holds")?;
            require(Rule::Forms, account["mailboxProved"] == true, "a role came without a proof")?;
        }
        Ok(())
    }

    pub fn check_registration(&mut self, call: &Call, reply: &Reply) -> Checked {
        if let Some(asking) = self.registrations.form_of(call) {
            asking.mail_failed = reply.body["code"] == "MAIL_UNAVAILABLE";
            asking.is_waiting = reply.status == 200 || reply.body["code"] == "MAIL_LIMITED";
        }
        if call.route != "verifyRegistration" || call.who != Owner {
            return Ok(());
        }
        let (email, password) = (&call.body["email"], &call.body["password"]);
        let ever = self.registrations.asked.iter().filter(|it| it.call.body["email"] == *email);
        let (remembered, forgotten): (Vec<_>, Vec<_>) =
            ever.clone().partition(|it| self.now < it.until);
        let forms = || remembered.iter().filter(|it| it.is_form());
        let is_contested = reply.body["code"] == "CODE_CONTESTED";
        let is_her_password = self
            .her_waiting_form(&text(email))
            .is_some_and(|it| it.call.body["password"] == *password);
        let is_refused = is_contested && is_her_password && forms().count() <= FORMS_REMEMBERED;
        require(Rule::Forms, !is_refused, "her password did not choose her form")?;

        let Some(mailed) = ever.clone().find(|it| it.code.as_deref() == call.body["code"].as_str())
        else {
            return Ok(());
        };
        let is_invitation = |it: &Asking| self.model.is_from_the_admin(&it.call.body["password"]);
        let is_rival = |it: &&Asking| match (is_invitation(mailed), it.is_form()) {
            (true, is_form) => is_form && !is_invitation(it),
            (false, true) => it.call.body["password"] != mailed.call.body["password"],
            (false, false) => forms().any(|form| form.call.network != it.call.network),
        };
        let has_rival = remembered.iter().any(is_rival) || self.registrations.rotations > 0;
        let is_anothers = |it: &&&Asking| it.call.who != Owner;
        reach(TwoFormsAtOneAddress, forms().any(|it| it.call.who != mailed.call.who));
        reach(
            TwoFormsFromOneNetwork,
            forms().filter(is_anothers).any(|it| it.call.network == call.network),
        );
        reach(OneFormSentTwice, !has_rival && !is_invitation(mailed) && forms().count() > 1);
        reach(FormAfterFailedMail, forms().any(|it| it.mail_failed));
        reach(RivalForgotten, !has_rival && forgotten.iter().any(is_rival));
        reach(SecondInvitation, is_invitation(mailed) && !has_rival && forms().count() > 1);
        let has_role = mailed.call.body["role"].is_string();
        reach(DemotedInviter, is_invitation(mailed) && has_role && !self.admin_has_powers());
        let has_ended = self.registrations.ended_invitations.contains(&mailed.call.body);
        reach(InvitationAfterANewPassword, has_role && has_ended);
        let is_needless = is_contested && password.is_null() && !has_rival;
        require(Rule::Forms, !is_needless, "a code is contested without a rival")?;

        let Some(account) = at(&self.accounts, &text(email)).filter(|_| reply.status == 201) else {
            return Ok(());
        };
        let is_invited = account["history"][0]["action"] == "created";
        let role = account["role"].as_str().unwrap();
        reach(RoleTakenByHerOwnForm, role != "customer" && !is_invitation(mailed));
        if !is_invitation(mailed) {
            return Ok(());
        }
        require(Rule::Forms, is_invited, "an invitation's code completed another form")?;
        require(
            Rule::Forms,
            role == "customer" || !has_ended,
            "an invitation outlasted the admin's password",
        )?;
        let invited_as = mailed.call.body["role"].as_str().unwrap_or("customer");
        require(Rule::Forms, role == invited_as, "an invitation gave another role")
    }

    /// Whether `account` is an imported one that `typed` reaches under another form of Gmail address.
    pub fn is_same_mailbox(&self, typed: &str, account: &Value) -> bool {
        let [dotted, stored, ..] = self.addresses;
        let is_imported = account["importedAs"] == stored && account["email"] == stored;
        typed == dotted && dotted.ends_with("@gmail.com") && is_imported
    }
}

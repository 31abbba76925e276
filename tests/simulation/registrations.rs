//! Who has asked to register which address, and whose form a code must therefore complete.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::{Reply, text};
use crate::model::at;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::{Admin, Owner};

const DAY: u64 = 86_400;

/// A call to register-with-code or resend-verification, whatever its answer.
struct Asking {
    call: Call,
    at: u64,
    /// The code that was mailed for its form.
    code: Option<String>,
    mail_failed: bool,
}

#[derive(Default)]
pub struct Registrations {
    asked: Vec<Asking>,
    /// Two rotations make the service forget which network is which.
    pub rotations: u32,
    /// The invitations that the admin sent before a new password.
    ended_invitations: Vec<Value>,
}

impl Registrations {
    pub fn note_request(&mut self, call: &Call, now: u64) {
        if call.awaited_code() == Some("verifyRegistration") {
            self.asked.push(Asking { call: call.clone(), at: now, code: None, mail_failed: false });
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

    fn form_of(&mut self, call: &Call) -> Option<&mut Asking> {
        let is_form = call.route == "registerWithCode";
        self.asked.iter_mut().rfind(|it| is_form && it.call.body == call.body)
    }
}

impl Play {
    pub fn check_registration(&mut self, call: &Call, reply: &Reply) -> Checked {
        if let Some(asking) = self.registrations.form_of(call) {
            asking.mail_failed = reply.body["code"] == "MAIL_UNAVAILABLE";
        }
        if call.route != "verifyRegistration" || call.who != Owner {
            return Ok(());
        }
        let email = &call.body["email"];
        let ever = self.registrations.asked.iter().filter(|it| it.call.body["email"] == *email);
        let Some(mailed) = ever.clone().find(|it| it.code.as_deref() == call.body["code"].as_str())
        else {
            return Ok(());
        };
        let (today, earlier): (Vec<_>, Vec<_>) = ever.partition(|it| self.now < it.at + DAY);
        let is_invitation = self.model.is_invitation(&mailed.call.body["password"]);
        let is_rival = |it: &&Asking| match is_invitation {
            true => {
                it.call.route == "registerWithCode"
                    && !self.model.is_invitation(&it.call.body["password"])
            }
            false => {
                it.call.network != mailed.call.network
                    || self.model.is_invitation(&it.call.body["password"])
            }
        };
        let has_rival = today.iter().any(is_rival) || self.registrations.rotations > 1;

        let forms = || today.iter().filter(|it| it.call.route == "registerWithCode");
        reach(TwoFormsAtOneAddress, forms().any(|it| it.call.who != mailed.call.who));
        reach(FormAfterFailedMail, forms().any(|it| it.mail_failed));
        reach(NetworkForgotten, !has_rival && earlier.iter().any(is_rival));
        reach(SecondInvitation, is_invitation && !has_rival && forms().count() > 1);
        let has_role = mailed.call.body["role"].is_string();
        reach(DemotedInviter, is_invitation && has_role && !self.admin_has_powers());

        let has_ended = |it: &Asking| self.registrations.ended_invitations.contains(&it.call.body);
        reach(InvitationAfterANewPassword, has_role && has_ended(mailed));

        let is_contested = reply.body["code"] == "CODE_CONTESTED";
        let what = if is_invitation { "an invitation" } else { "a form" };
        require(
            Rule::Forms,
            has_rival || !is_contested,
            format!("{what} is contested without a rival"),
        )?;
        let Some(account) = at(&self.accounts, &text(email)).filter(|_| reply.status == 201) else {
            return Ok(());
        };
        let made_from = |it: &Asking| self.model.opens(&text(&it.call.body["password"]), account);
        let is_decided = !has_rival || !is_invitation && call.network == mailed.call.network;
        require(Rule::Forms, !is_decided || made_from(mailed), "a code completed another form")?;
        let may_have_a_role = account["role"] == "customer" || self.admin_has_powers();
        require(Rule::Forms, may_have_a_role, "a demoted admin's invitation gave its role")?;
        let is_granted =
            account["role"] == "customer" || !forms().any(|it| made_from(it) && has_ended(it));
        require(Rule::Forms, is_granted, "an invitation outlasted the admin's password")?;
        let role = |it: &Asking| it.call.body["role"].as_str().unwrap_or("customer").to_owned();
        let has_its_role = forms().filter(|it| made_from(it)).all(|it| account["role"] == role(it));
        require(Rule::Forms, has_its_role, "a form completed with another role")
    }

    /// Whether `account` is an imported one that `typed` reaches under another form of Gmail address.
    pub fn is_same_mailbox(&self, typed: &str, account: &Value) -> bool {
        let [dotted, stored, ..] = self.addresses;
        let is_imported = account["importedAs"] == stored && account["email"] == stored;
        typed == dotted && dotted.ends_with("@gmail.com") && is_imported
    }
}

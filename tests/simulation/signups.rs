//! The rules for running sign-up: its switch, and the accounts' history.

use serde_json::Value;

use crate::calls::Call;
use crate::harness::Reply;
use crate::model::Accounts;
use crate::play::Play;
use crate::rules::{Checked, Rule, require};
use crate::situations::{Situation::*, reach};
use crate::steps::Person::Admin;

impl Play {
    pub fn switch_signups(&mut self, closed: bool) {
        self.story.push(format!("Operator: sets SIGNUPS_CLOSED={closed}"));
        self.signups_closed = closed;
        self.service = self.instance(&[]);
    }

    pub fn check_the_switch(
        &self,
        call: &Call,
        reply: &Reply,
        before: &Accounts,
        mailed: &[String],
    ) -> Checked {
        let is_refused = reply.body["code"] == "SIGNUPS_CLOSED";
        require(Rule::Closed, self.signups_closed || !is_refused, "open sign-up refused someone")?;
        if !self.signups_closed || call.who == Admin {
            return Ok(());
        }
        reach(CodeAfterSignupsClosed, is_refused && call.route == "verifyRegistration");
        let invitations = || self.model.passwords.iter().filter(|it| it.set_by == Admin);
        for (_, account) in self.accounts.iter().filter(|(id, _)| !before.contains_key(*id)) {
            let is_invited =
                account["history"][0]["action"] == "created" && invitations().next().is_some();
            require(Rule::Closed, is_invited, format!("{} made an account", call.route))?;
        }
        let has_mailed = call.awaited_code() == Some("verifyRegistration") && !mailed.is_empty();
        let may_mail = call.route == "resendVerification" && invitations().next().is_some();
        require(Rule::Closed, !has_mailed || may_mail, format!("{} mailed a code", call.route))
    }
}

pub fn check_history(act: &str, was: &Value, is: &Value) -> Checked {
    let expected = match act {
        "recover" if is != was && is["isActive"] == true => "recovered",
        "recover" if is != was => "disabled",
        _ if is["email"] != was["email"] => "email_changed",
        _ if is["role"] != was["role"] => "role_set",
        _ if is["isActive"] != was["isActive"] => {
            if is["isActive"] == true {
                "enabled"
            } else {
                "disabled"
            }
        }
        "reset-two-step" if is != was => "two_step_reset",
        "force-reset" | "set-email" if is != was => "password_ended",
        "set-role" | "setUserRole" | "disable" | "setUserStatus" => return Ok(()),
        _ => {
            return require(
                Rule::History,
                is["history"] == was["history"],
                format!("{act} changed it"),
            );
        }
    };
    let entries = |account: &Value| account["history"].as_array().cloned().unwrap_or_default();
    let (earlier, mut later) = (entries(was), entries(is));
    let newest = later.pop().unwrap_or_default();
    // A held `set-email` has written its entry once already.
    let kept: Vec<_> = earlier.into_iter().filter(|it| it["id"] != newest["id"]).collect();
    // A recovery marks earlier entries, and a full history loses one.
    let lost = kept.iter().filter(|it| later.iter().all(|stays| stays["id"] != it["id"])).count();
    let is_recorded = newest["action"] == expected
        && later.len() == kept.len().min(19)
        && lost == kept.len() - later.len();
    require(Rule::History, is_recorded, format!("{act} left no entry, or not just one"))
}

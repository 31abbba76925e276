//! Where the rules cannot hold: against whoever has the password or the mailbox, and against a
//! restore's older password or a put that went unanswered. The two `TRUST_CLIENT_*` switches are off.

use crate::harness::Reply;
use crate::model::{Accounts, Model, Password, Standing};
use crate::overlap::Pause;
use crate::steps::{Person, Point};

/// Whoever reads her mail can set a password by a reset. Two-factor is what keeps him out.
pub fn is_excused(password: &Password) -> bool {
    password.set_by == Person::Thief
}

/// A sign-up's put landed unanswered, and its account had left the address before the retry. If another
/// account is there by then, the reply is that the address is taken.
pub fn may_have_come_and_gone(reply: &Reply, pause: &Pause, now: &Accounts) -> bool {
    let mut made = pause.at_hold.iter().filter(|(id, _)| !pause.at_start.contains_key(*id));
    let has_left = made.any(|(id, was)| now.get(id).is_none_or(|is| is["email"] != was["email"]));
    pause.point == Point::LostReply && reply.body["code"] == "EMAIL_TAKEN" && has_left
}

impl Model {
    /// Whoever has her password has the account, until she or support ends that password.
    pub fn excuse_theft(&mut self, id: &str) {
        self.standing.insert(id.to_owned(), Standing::Stolen);
        self.was_shared.insert(id.to_owned());
    }

    /// Whoever held an account before support moved it may have turned two-factor on.
    pub fn excuse_earlier_holder(&mut self, id: &str) {
        self.was_shared.insert(id.to_owned());
    }

    /// Either of them can turn two-factor on. She then needs `reset-two-step`.
    pub fn may_be_shut_out_of(&self, id: &str) -> bool {
        self.was_shared.contains(id)
    }

    /// A restore returns an account to the password and recovery codes of its export.
    pub fn excuse_restore(&mut self, id: &str, then: &Model) {
        match then.standing.get(id) {
            Some(standing) => self.standing.insert(id.to_owned(), *standing),
            None => self.standing.remove(id),
        };
        for app in &mut self.authenticators {
            let earlier = then.authenticators.iter().find(|it| it.secret == app.secret);
            app.spent = earlier.map(|it| it.spent.clone()).unwrap_or_default();
            app.recovery = earlier.map(|it| it.recovery.clone()).unwrap_or_default();
        }
        for (now, then) in [
            (&mut self.never_verified, &then.never_verified),
            (&mut self.accepted_by_another, &then.accepted_by_another),
        ] {
            now.remove(id);
            now.extend(then.get(id).cloned());
        }
    }
}

//! Where the rules do not hold. Each is in the manual.
//!
//! The people stay clear of the known limits of docs/security.md: no two share a network, the
//! owner enters no code that she does not expect, and only she has a Google identity for her
//! addresses. The two `TRUST_CLIENT_*` switches are off. These exceptions remain.

use crate::harness::cloud::Call;
use crate::model::{Model, Password, Standing};
use crate::overlap::Pause;
use crate::play::Play;
use crate::steps::{Person, Point};

/// Whoever reads her mail can set a password by a reset. Two-factor is what keeps him out.
pub fn is_excused(password: &Password) -> bool {
    password.set_by == Person::Thief
}

/// If a write's reply is lost and the account changes again before the SDK's retry, the request
/// can be refused although its write was made.
pub fn may_refuse_after_writing(pause: &Pause) -> bool {
    pause.point == Point::LostReply || pause.timed_out
}

/// Creating an account is one put. If its reply is lost, and the account is deleted or moves
/// before the SDK's retry, the retry creates it again.
pub fn may_create_again(call: &Call) -> bool {
    call.action.ends_with("PutItem")
}

impl Play {
    /// The list of devices does not know which JWT secret signed a token.
    pub fn may_list_ended_tokens(&self) -> bool {
        self.secrets.len() > 2
    }
}

impl Model {
    /// An invitation's password, and whatever the admin does with it, stays until she sets her own.
    pub fn excuse_invitation(&mut self, id: &str) {
        self.standing.insert(id.to_owned(), Standing::Invited);
        self.was_shared.insert(id.to_owned());
    }

    /// Whoever has her password has the account, until she or support ends that password.
    pub fn excuse_theft(&mut self, id: &str) {
        self.standing.insert(id.to_owned(), Standing::Stolen);
        self.was_shared.insert(id.to_owned());
    }

    /// A restore from our own export returns an account to that moment, with its tokens.
    pub fn excuse_restore(&mut self, id: &str, then: &Model) {
        match then.standing.get(id) {
            Some(standing) => self.standing.insert(id.to_owned(), *standing),
            None => self.standing.remove(id),
        };
        self.tokens.iter_mut().filter(|token| token.id == id).for_each(|token| token.ended = false);
        for app in &mut self.authenticators {
            let earlier = then.authenticators.iter().find(|it| it.secret == app.secret);
            app.spent = earlier.map(|it| it.spent.clone()).unwrap_or_default();
            app.recovery = earlier.map(|it| it.recovery.clone()).unwrap_or_default();
        }
        self.live_keys.extend(then.live_keys.get(id).map(|key| (id.to_owned(), key.clone())));
        self.accepted_by_another.remove(id);
        self.accepted_by_another.extend(then.accepted_by_another.get(id).cloned());
        self.excuse_unlisted(id);
    }

    /// Support moves an account because it is the same person's, so what was accepted stays.
    pub fn excuse_support_move(&mut self, id: &str) {
        self.accepted_by_another.remove(id);
        self.was_shared.insert(id.to_owned());
    }

    /// A sign-in succeeds even if the write that lists its device fails.
    pub fn excuse_unlisted(&mut self, id: &str) {
        self.partly_listed.insert(id.to_owned());
    }

    /// Whoever has the password can turn two-factor on. She then needs `reset-two-step`.
    pub fn may_be_shut_out_of(&self, id: &str) -> bool {
        self.was_shared.contains(id)
    }
}

//! Where the rules do not hold. Each is in the manual.
//!
//! The people stay clear of the known limits of docs/security.md: no two share a network, the
//! owner enters no code that she does not expect, and only she has a Google identity for her
//! addresses. The two `TRUST_CLIENT_*` switches are off. Two exceptions remain.

use crate::model::{Model, Standing};

impl Model {
    /// An invitation's password, and whatever the admin does with it, stays until she sets her own.
    pub fn excuse_invitation(&mut self, id: &str) {
        self.standing.insert(id.to_owned(), Standing::Invited);
    }

    /// A restore from our own export returns an account to that moment, with its tokens.
    pub fn excuse_restore(&mut self, id: &str, then: &Model) {
        match then.standing.get(id) {
            Some(standing) => self.standing.insert(id.to_owned(), *standing),
            None => self.standing.remove(id),
        };
        self.tokens.iter_mut().filter(|token| token.id == id).for_each(|token| token.ended = false);
    }
}

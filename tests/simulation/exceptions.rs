//! Where the rules cannot hold: against whoever has the password or the mailbox, and against a
//! restore's older password. The two `TRUST_CLIENT_*` switches are off.

use crate::model::{Model, Password, Standing};
use crate::steps::Person;

/// Whoever reads her mail can set a password by a reset. Two-factor is what keeps him out.
pub fn is_excused(password: &Password) -> bool {
    password.set_by == Person::Thief
}

impl Model {
    /// Whoever has her password has the account, until she or support ends that password.
    pub fn excuse_theft(&mut self, id: &str) {
        self.standing.insert(id.to_owned(), Standing::Stolen);
        self.was_shared.insert(id.to_owned());
    }

    /// Whoever has held the mailbox, or is taken to by Google or support, has held the account.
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

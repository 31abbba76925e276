//! What survives what: for each way into an account, and each event in its life, whether it is revoked.
//!
//! Every write that revokes one derives from the table below. A new kind does not compile without a
//! row, nor a new event without a column. docs/security.md shows the table, and a test compares them.

use super::user::User;

#[derive(Clone, Copy, Debug)]
enum Fate {
    Keep,
    Revoke,
    /// Revoked if the mailbox is proved. So a squatter cannot revoke its real user's code.
    IfProved,
    /// Revoked if this is the first proof of the mailbox.
    IfUnproved,
    /// Revoked if someone else chose the password.
    IfAnothers,
    /// A Gmail address never passes to another person. Any other may have.
    UnlessGmail,
}

/// Declares `Event` from the table's columns, and `Kind` from its rows.
macro_rules! table {
    ([$($event:ident),*] $($kind:ident $fates:expr,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Event { $($event,)* }

        /// A credential, or something else that an account holds or has granted.
        #[derive(Clone, Copy, Debug)]
        pub enum Kind { $($kind,)* }

        impl Event {
            const ALL: &[Self] = &[$(Self::$event,)*];
        }

        impl Kind {
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            fn row(self) -> [Fate; Event::ALL.len()] {
                use Fate::*;
                match self { $(Self::$kind => $fates,)* }
            }
        }
    };
}

// `StatusChange` includes enabling, since an account that was disabled by editing the table has
// kept its sessions.
table! {
                   [NewPassword, Reset,       Verification, GoogleTakeover, TwoFactorOn, TwoFactorOff, Move,       LogoutEverywhere, StatusChange, ResetTwoStep, ForceReset,  SetEmail]
    Sessions       [Revoke,      Revoke,      IfAnothers,   Revoke,         Revoke,      Keep,         Revoke,     Revoke,           Revoke,       Revoke,       Revoke,      Revoke],
    Password       [Revoke,      Revoke,      IfAnothers,   Revoke,         Keep,        Keep,         IfAnothers, Keep,             Keep,         Keep,         Revoke,      Revoke],
    GoogleLink     [Keep,        UnlessGmail, IfAnothers,   Revoke,         Keep,        Keep,         Revoke,     Keep,             Keep,         Keep,         UnlessGmail, Revoke],
    TwoFactor      [Keep,        Keep,        Keep,         Keep,           Keep,        Revoke,       Keep,       Keep,             Keep,         Revoke,       Keep,        Keep],
    KnownNetworks  [Keep,        IfUnproved,  IfAnothers,   Revoke,         Keep,        Keep,         IfAnothers, Keep,             Keep,         Keep,         Revoke,      Revoke],
    IdempotencyKey [Revoke,      Revoke,      IfAnothers,   Revoke,         Revoke,      Revoke,       Revoke,     Keep,             Keep,         Revoke,       Revoke,      Revoke],
    Grants         [Revoke,      Revoke,      IfAnothers,   Revoke,         Keep,        Keep,         Revoke,     Keep,             Keep,         Keep,         Revoke,      Revoke],
    MailboxCodes   [IfProved,    Revoke,      Keep,         Keep,           Keep,        Keep,         Revoke,     Keep,             Keep,         Keep,         IfProved,    Revoke],
}

impl Event {
    /// `user` is the account before the event.
    pub fn revokes(self, kind: Kind, user: &User) -> bool {
        match kind.row()[self as usize] {
            Fate::Keep => false,
            Fate::Revoke => true,
            Fate::IfProved => user.mailbox_proved,
            Fate::IfUnproved => !user.mailbox_proved,
            Fate::IfAnothers => user.password_by_another,
            Fate::UnlessGmail => !user.email.is_gmail(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_shows_this_table() {
        let page = include_str!("../../docs/security.md");
        let (_, section) = page.split_once("## What each change revokes").unwrap();
        let lines = section.lines().skip_while(|line| !line.starts_with('|'));
        let rows =
            lines.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("|---"));
        let cells = |row: &str| -> Vec<String> {
            let plain = row.replace([' ', '-', '`'], "").to_lowercase();
            plain.split('|').skip(1).take(1 + Event::ALL.len()).map(Into::into).collect()
        };
        let mark = |fate| match fate {
            Fate::Keep => "",
            Fate::Revoke => "✕",
            Fate::IfProved => "¹",
            Fate::IfUnproved => "²",
            Fate::IfAnothers => "³",
            Fate::UnlessGmail => "⁴",
        };
        let events: Vec<_> = Event::ALL.iter().map(|event| format!("{event:?}")).collect();
        let mut expected = vec![cells(&format!("||{}|", events.join("|")))];
        for kind in Kind::ALL {
            expected.push(cells(&format!("|{kind:?}|{}|", kind.row().map(mark).join("|"))));
        }
        assert_eq!(rows.map(cells).collect::<Vec<_>>(), expected);
    }
}

//! What survives what: for each way into an account, and each event in its life, whether it ends.
//!
//! Every write that ends one derives from the table below. A new kind does not compile without a
//! row, nor a new event without a column. docs/security.md shows the table, and a test compares them.

use super::user::User;

#[derive(Clone, Copy)]
pub enum Event {
    NewPassword,
    Reset,
    /// Google's proof enters an account whose owner had not verified it.
    GoogleTakeover,
    TwoFactorOn,
    TwoFactorOff,
    Move,
    LogoutEverywhere,
    /// Enabling counts too, since an account that was disabled by editing the table has kept its
    /// tokens.
    Disabling,
    SupportTwoFactorReset,
    SupportForcedReset,
    SupportMove,
}

#[derive(Clone, Copy, Debug)]
enum Fate {
    Stay,
    End,
    /// Ends if the owner has verified the address. So a squatter cannot end her code.
    IfVerified,
    /// Ends if no owner has ever verified the account, since it may be a squatter's.
    IfSquatted,
}

/// Declares `Kind` from the table's rows, so that `Kind::ALL` cannot miss one.
macro_rules! table {
    ($($kind:ident $fates:expr,)*) => {
        /// A credential, or something else that an account holds or has granted.
        #[derive(Clone, Copy, Debug)]
        pub enum Kind { $($kind,)* }

        impl Kind {
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            fn row(self) -> [Fate; 11] {
                use Fate::*;
                match self { $(Self::$kind => $fates,)* }
            }
        }
    };
}

table! {
    //                new                     Google      2FA   2FA         log   dis-  support's
    //                password    reset       takeover    on    off   move  out   able  2FA   reset       move
    Tokens           [End,        End,        End,        End,  Stay, End,  End,  End,  End,  End,        End],
    Password         [End,        End,        End,        Stay, Stay, Stay, Stay, Stay, Stay, End,        End],
    ImportedHash     [End,        End,        End,        Stay, Stay, Stay, Stay, Stay, Stay, End,        End],
    GoogleLink       [Stay,       Stay,       Stay,       Stay, Stay, End,  Stay, Stay, Stay, Stay,       End],
    TwoFactor        [Stay,       Stay,       Stay,       Stay, End,  Stay, Stay, Stay, End,  Stay,       Stay],
    KnownNetworks    [Stay,       IfSquatted, End,        Stay, Stay, Stay, Stay, Stay, Stay, End,        End],
    IdempotencyKey   [End,        End,        End,        End,  End,  End,  Stay, Stay, End,  End,        End],
    Invitations      [End,        End,        End,        Stay, Stay, End,  Stay, Stay, Stay, End,        End],
    ResetCode        [IfVerified, End,        Stay,       Stay, Stay, End,  Stay, Stay, Stay, IfVerified, End],
    EmailChangeCode  [End,        End,        End,        Stay, Stay, End,  Stay, Stay, Stay, End,        End],
    VerificationCode [Stay,       Stay,       Stay,       Stay, Stay, End,  Stay, Stay, Stay, Stay,       End],
    Consents         [Stay,       IfSquatted, IfSquatted, Stay, Stay, Stay, Stay, Stay, Stay, Stay,       Stay],
}

impl Event {
    /// `user` is the account before the event.
    pub fn ends(self, kind: Kind, user: &User) -> bool {
        let [password, reset, google, on, off, moved, logout, disabling, support @ ..] = kind.row();
        let [support_two_factor, support_reset, support_move] = support;
        let fate = match self {
            Self::NewPassword => password,
            Self::Reset => reset,
            Self::GoogleTakeover => google,
            Self::TwoFactorOn => on,
            Self::TwoFactorOff => off,
            Self::Move => moved,
            Self::LogoutEverywhere => logout,
            Self::Disabling => disabling,
            Self::SupportTwoFactorReset => support_two_factor,
            Self::SupportForcedReset => support_reset,
            Self::SupportMove => support_move,
        };
        match fate {
            Fate::Stay => false,
            Fate::End => true,
            Fate::IfVerified => user.is_verified_by_owner(),
            // An account that support has moved is unverified too, but support knew whose it is.
            Fate::IfSquatted => !user.is_verified_by_owner() && user.address_stamp.is_none(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_shows_this_table() {
        let page = include_str!("../../docs/security.md");
        let (_, section) = page.split_once("## What ends what").unwrap();
        let rows = section.lines().skip_while(|line| !line.starts_with("|---")).skip(1);
        let rows: Vec<_> = rows.take_while(|line| !line.is_empty()).collect();
        assert_eq!(rows.len(), Kind::ALL.len());
        for (kind, row) in Kind::ALL.iter().zip(rows) {
            let cells: Vec<_> = row.split('|').map(str::trim).collect();
            let marks = kind.row().map(|fate| match fate {
                Fate::Stay => "",
                Fate::End => "✕",
                Fate::IfVerified => "¹",
                Fate::IfSquatted => "²",
            });
            assert_eq!(
                cells[1].replace([' ', '-'], "").to_lowercase(),
                format!("{kind:?}").to_lowercase()
            );
            assert_eq!(cells[2..cells.len() - 1], marks, "{kind:?}");
        }
    }
}

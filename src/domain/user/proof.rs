//! How someone shows that an address is theirs.

use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;

#[derive(Clone)]
pub enum Proof {
    None,
    MailedCode,
    Google {
        /// Google's id for the user.
        id: String,
        /// Otherwise Google knows only that the user could once read the mailbox.
        runs_mailbox: bool,
    },
    /// The form says `provider: "google"`, and Google has not confirmed it. Only an admin, or
    /// `TRUST_CLIENT_PROVIDER`, can make an account of that.
    ClaimedGoogle,
}

impl Proof {
    /// Whether it shows that the person reads the mailbox today.
    pub fn proves_mailbox(&self) -> bool {
        matches!(self, Self::MailedCode | Self::Google { runs_mailbox: true, .. })
    }

    /// Google's id for the user, if Google has confirmed the address.
    pub fn google_id(&self) -> Option<&String> {
        match self {
            Self::Google { id, .. } => Some(id),
            _ => None,
        }
    }
    /// The way of signing up, as the `Signups` metric names it.
    pub fn method(&self) -> &'static str {
        match self {
            Self::None => "password",
            Self::MailedCode => "code",
            Self::Google { .. } | Self::ClaimedGoogle => "google",
        }
    }
}

/// Who Google says the caller is.
pub struct GoogleIdentity {
    pub id: String,
    pub email: Email,
    /// Google hosts this mailbox. Otherwise it only knows that the user could once read it.
    pub runs_mailbox: bool,
    /// When the user last signed in, which a refreshed token does not move.
    pub signed_in_at: Option<Seconds>,
    pub first_name: Name,
    pub last_name: Name,
}

impl GoogleIdentity {
    pub fn proof(&self) -> Proof {
        Proof::Google { id: self.id.clone(), runs_mailbox: self.runs_mailbox }
    }
    pub fn signed_in_within(&self, span: Seconds, now: Seconds) -> bool {
        self.signed_in_at.is_some_and(|at| now <= at.saturating_add(span))
    }
}

//! How someone shows that an address is theirs.

use crate::domain::clock::Seconds;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;

#[derive(Clone)]
pub enum Proof {
    None,
    MailedCode,
    /// With Google's id for the user.
    Google(String),
    /// The form says `provider: "google"`, and Google has not confirmed it. Only an admin, or
    /// `TRUST_CLIENT_PROVIDER`, can make an account of that.
    ClaimedGoogle,
}

impl Proof {
    /// The way of signing up, as the `Signups` metric names it.
    pub fn method(&self) -> &'static str {
        match self {
            Self::None => "password",
            Self::MailedCode => "code",
            Self::Google(_) | Self::ClaimedGoogle => "google",
        }
    }
}

/// Who Google says the caller is.
pub struct GoogleIdentity {
    pub id: String,
    pub email: Email,
    /// Google hosts this mailbox. Otherwise it only knows that the user could once read it.
    pub authoritative: bool,
    /// When the user last signed in, which a refreshed token does not move.
    pub signed_in_at: Option<Seconds>,
    pub first_name: Name,
    pub last_name: Name,
}

impl GoogleIdentity {
    pub fn signed_in_within(&self, span: Seconds, now: Seconds) -> bool {
        self.signed_in_at.is_some_and(|at| now <= at.saturating_add(span))
    }
}

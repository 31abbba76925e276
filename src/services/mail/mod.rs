//! Mail: its wording, and the two ways that it leaves.

pub mod outbox;
mod ses;
mod wording;

use std::path::PathBuf;

use aws_config::SdkConfig;

use crate::domain::clock::Clock;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use ses::Ses;
pub use ses::Undelivered;
pub use wording::{Mail, Notice};

pub enum Mailer {
    Ses(Box<Ses>),
    Outbox(PathBuf, Clock),
    Unset,
}

impl Mailer {
    pub fn new(
        from: Option<String>,
        outbox: Option<PathBuf>,
        sdk: &SdkConfig,
        clock: &Clock,
    ) -> Self {
        match (from, outbox) {
            (Some(from), _) => Self::Ses(Box::new(Ses::new(from, sdk))),
            (None, Some(folder)) => Self::Outbox(folder, clock.clone()),
            (None, None) => Self::Unset,
        }
    }

    /// Lets a flow stop before it spends a hash or a count on a mail that cannot leave.
    pub fn check(&self) -> Result<(), Undelivered> {
        if matches!(self, Self::Unset) { Err(unset()) } else { Ok(()) }
    }

    pub async fn send(&self, to: &Email, mail: Mail) -> Result<(), Undelivered> {
        match self {
            Self::Ses(ses) => ses.send(to, mail).await,
            Self::Outbox(folder, clock) => {
                outbox::write(folder, to, mail, clock).await.map_err(Undelivered::Outage)
            }
            Self::Unset => Err(unset()),
        }
    }

    /// Tells of something that has happened already, so a failure is only logged.
    pub async fn notify(&self, user: &User, notice: Notice<'_>) {
        if let Err(reason) = self.send(&user.email, Mail::notice(&user.first_name, notice)).await {
            if let Undelivered::Outage(outage) = reason {
                outage.log();
            }
            tracing::warn!(userId = user.id.as_str(), "notice not sent");
        }
    }
}

fn unset() -> Undelivered {
    Undelivered::Outage(Outage::new(
        "mail",
        "MAIL_FROM is not set",
        "set it to a sender verified in SES",
    ))
}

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

pub struct Mailer {
    pub way: Way,
    pub clock: Clock,
}

pub enum Way {
    Ses(Box<Ses>),
    Outbox(PathBuf),
    Unset,
}

impl Way {
    pub fn new(from: Option<String>, outbox: Option<PathBuf>, sdk: &SdkConfig) -> Self {
        match (from, outbox) {
            (Some(from), _) => Self::Ses(Box::new(Ses::new(from, sdk))),
            (None, Some(folder)) => Self::Outbox(folder),
            (None, None) => Self::Unset,
        }
    }
}

impl Mailer {
    /// Lets a flow stop before it spends a hash or a count on a mail that cannot leave.
    pub fn check(&self) -> Result<(), Undelivered> {
        if matches!(self.way, Way::Unset) { Err(unset()) } else { Ok(()) }
    }

    pub async fn send(&self, to: &Email, mail: Mail) -> Result<(), Undelivered> {
        match &self.way {
            Way::Ses(ses) => ses.send(to, mail).await,
            Way::Outbox(folder) => {
                outbox::write(folder, to, mail, &self.clock).await.map_err(Undelivered::Outage)
            }
            Way::Unset => Err(unset()),
        }
    }

    /// Tells of something that has happened already, so a failure is only logged.
    pub async fn notify(&self, user: &User, notice: Notice<'_>) {
        if user.email.can_only_bounce() {
            return;
        }
        let mail = Mail::notice(&user.first_name, notice, &self.clock.timestamp());
        if let Err(reason) = self.send(&user.email, mail).await {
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

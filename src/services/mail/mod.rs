//! Sends codes and notices, through SES or to the local outbox.

mod layout;
pub mod outbox;
mod ses;
mod wording;

use std::path::PathBuf;

use aws_config::SdkConfig;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::domain::clock::Clock;
use crate::domain::codes::challenge::Challenge;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use layout::Mail;
use ses::Ses;
pub use ses::Undelivered;
pub use wording::{DATA_ERASED, Notice, contact_support};

pub struct Mailer {
    pub transport: Transport,
    pub support: Option<Email>,
    pub account_url: Option<String>,
    pub clock: Clock,
}

pub enum Transport {
    Ses(Box<Ses>),
    Outbox(PathBuf),
    Unset,
}

impl Transport {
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
        if matches!(self.transport, Transport::Unset) { Err(unset()) } else { Ok(()) }
    }

    pub async fn send_code(
        &self,
        to: &Email,
        purpose: Purpose,
        name: &Name,
        code: &Code,
        challenge: &Challenge,
    ) -> Result<(), Undelivered> {
        let content = wording::code_mail(purpose, name, code, challenge, self.support.as_ref());
        // Only an invitation's mail names the page, so the link opens that form, with the address.
        let link = self.account_url.as_deref().map(|url| {
            let page = url.split('#').next().unwrap_or(url);
            format!("{page}#invitacion={}", utf8_percent_encode(to.as_str(), NON_ALPHANUMERIC))
        });
        self.send(to, content.into_mail(link.as_deref())).await
    }

    async fn send(&self, to: &Email, mail: Mail) -> Result<(), Undelivered> {
        match &self.transport {
            Transport::Ses(ses) => ses.send(to, self.support.as_ref(), mail).await,
            Transport::Outbox(folder) => {
                outbox::write(folder, to, mail, &self.clock).await.map_err(Undelivered::Outage)
            }
            Transport::Unset => Err(unset()),
        }
    }

    /// Reports something that has already happened, so a failure is only logged.
    pub async fn notify(&self, user: &User, notice: Notice<'_>) {
        if user.email.can_only_bounce() {
            return;
        }
        let mail =
            wording::notice_mail(user, notice, &self.clock.timestamp(), self.support.as_ref());
        if let Err(reason) =
            self.send(&user.email, mail.into_mail(self.account_url.as_deref())).await
        {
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

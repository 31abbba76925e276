//! Sends codes and notices, through SES or to the local outbox.

mod layout;
pub mod outbox;
mod ses;
mod wording;

use std::sync::Arc;

use aws_config::SdkConfig;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::config::MailSettings;
use crate::domain::clock::Clock;
use crate::domain::codes::challenge::Challenge;
use crate::domain::codes::code::{Code, Purpose};
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use layout::Mail;
pub use ses::NotSent;
use ses::Ses;
pub use wording::{Notice, how_to_sign_in_without_google};

#[derive(Clone)]
pub struct Mailer {
    settings: MailSettings,
    ses: Option<Arc<Ses>>,
    clock: Clock,
}

impl Mailer {
    pub fn new(settings: MailSettings, sdk: &SdkConfig, clock: Clock) -> Self {
        Self { ses: settings.from.clone().map(|from| Ses::new(from, sdk).into()), settings, clock }
    }

    /// Lets a flow stop before it spends a hash or a count on a mail that cannot leave.
    pub fn check(&self) -> Result<(), NotSent> {
        if self.ses.is_some() || self.settings.outbox.is_some() { Ok(()) } else { Err(unset()) }
    }

    pub fn contact_support(&self) -> String {
        wording::contact_support(self.settings.support.as_ref())
    }

    pub async fn send_code(
        &self,
        to: &Email,
        purpose: Purpose,
        name: &Name,
        code: &Code,
        challenge: &Challenge,
    ) -> Result<(), NotSent> {
        let MailSettings { support, account_url, .. } = &self.settings;
        let content = wording::code_mail(purpose, name, code, challenge, support.as_ref());
        // Only an invitation's mail names the page, so the link opens that form, with the address.
        let link = account_url.as_deref().map(|url| {
            let page = url.split('#').next().unwrap_or(url);
            format!("{page}#invitacion={}", utf8_percent_encode(to.as_str(), NON_ALPHANUMERIC))
        });
        self.send(to, content.into_mail(link.as_deref())).await
    }

    async fn send(&self, to: &Email, mail: Mail) -> Result<(), NotSent> {
        if let Some(ses) = &self.ses {
            return ses.send(to, self.settings.support.as_ref(), mail).await;
        }
        let folder = self.settings.outbox.as_ref().ok_or_else(unset)?;
        outbox::write(folder, to, mail, &self.clock).await.map_err(NotSent::Outage)
    }

    /// Reports something that has already happened, so a failure is only logged.
    pub async fn notify(&self, user: &User, notice: Notice<'_>) {
        if user.email.can_only_bounce() {
            return;
        }
        let MailSettings { support, account_url, .. } = &self.settings;
        let mail = wording::notice_mail(user, notice, &self.clock.timestamp(), support.as_ref());
        if let Err(reason) = self.send(&user.email, mail.into_mail(account_url.as_deref())).await {
            if let NotSent::Outage(outage) = reason {
                outage.log();
            }
            tracing::warn!(userId = user.id.as_str(), "notice not sent");
        }
    }
}

fn unset() -> NotSent {
    NotSent::Outage(Outage::new(
        "mail",
        "MAIL_FROM is not set",
        "set it to a sender verified in SES",
    ))
}

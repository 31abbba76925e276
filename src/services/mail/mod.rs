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
use crate::domain::codes::code::Purpose;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::user::User;
use layout::Mail;
pub use ses::NotSent;
use ses::Ses;
pub use wording::{CodeMail, Notice, how_to_sign_in_without_google};

tokio::task_local! {
    static GATEWAY_URL: Option<String>;
}

/// Runs a request whose mails link to the page at this gateway, unless `ACCOUNT_URL` is set. The template
/// cannot give the function that address, since the gateway is created after it.
pub async fn behind_gateway<T>(url: Option<String>, request: impl Future<Output = T>) -> T {
    GATEWAY_URL.scope(url, request).await
}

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

    pub fn support_address(&self) -> Option<&Email> {
        self.settings.support.as_ref()
    }

    /// The mail links to the screen that takes its code. The code itself is never in the link, since mail
    /// scanners open links.
    pub async fn send_code(&self, to: &Email, mail: CodeMail<'_>) -> Result<(), NotSent> {
        let address = utf8_percent_encode(to.as_str(), NON_ALPHANUMERIC);
        let screen = match mail.purpose {
            Purpose::Registration => format!("codigo={address}"),
            Purpose::Invitation => format!("invitacion={address}"),
            Purpose::Reset => format!("restablecer={address}"),
            Purpose::Verification => "verificar".to_owned(),
            Purpose::EmailChange => "confirmar".to_owned(),
        };
        let link = self.page_url().map(|url| {
            let page = url.split('#').next().unwrap_or_default();
            format!("{page}#{screen}")
        });
        self.send(to, mail.content(self.support_address()).into_mail(link.as_deref())).await
    }

    fn page_url(&self) -> Option<String> {
        let at_the_gateway = || GATEWAY_URL.try_get().ok()?.map(|url| url + "/cuenta");
        self.settings.account_url.clone().or_else(at_the_gateway)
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
        let at = self.clock.timestamp();
        let content = wording::notice_mail(user, notice, &at, self.support_address());
        let mail = content.into_mail(self.page_url().as_deref());
        if let Err(reason) = self.send(&user.email, mail).await {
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

//! Delivery through Amazon SES.

use std::sync::OnceLock;
use std::time::Duration;

use aws_config::SdkConfig;
use aws_config::timeout::TimeoutConfig;
use aws_sdk_sesv2::config::retry::RetryAction::RetryForbidden;
use aws_sdk_sesv2::error::{BuildError, ProvideErrorMetadata};
use aws_sdk_sesv2::types::{Body, Content, Destination, EmailContent, Message, MessageHeader};
use aws_sdk_sesv2::{Client, config};
use backon::{ConstantBuilder, Retryable};
use tokio::time::timeout;

use super::layout::Mail;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::services::{aws, deadline};

const SES: &str = "SES SendEmail";
/// The timeout for all of a call's attempts together. An attempt that timed out may have sent the
/// mail, so it must not be retried.
const CALL_LIMIT: Duration = Duration::from_secs(3);
/// SES throttles per second, and the SDK's own retries are all over sooner than that.
const THROTTLED_PAUSE: Duration = Duration::from_millis(400);
const WHILE_THROTTLED: ConstantBuilder =
    ConstantBuilder::new().with_delay(THROTTLED_PAUSE).with_max_times(15).with_jitter();
/// SES reports this as throttling, but waiting a moment will not help.
const DAILY_QUOTA: &str = "Daily message quota exceeded";
/// The time that a request keeps to withdraw a code that could not be sent.
const RESERVE: Duration = Duration::from_millis(500);

pub enum NotSent {
    /// SES cannot read the recipient's address.
    BadAddress,
    Outage(Outage),
}

pub struct Ses {
    from: String,
    sdk: SdkConfig,
    /// Built on first use: most instances never send mail.
    client: OnceLock<Client>,
}

impl Ses {
    pub fn new(from: String, sdk: &SdkConfig) -> Self {
        Self { from, sdk: sdk.clone(), client: OnceLock::new() }
    }

    pub async fn send(
        &self,
        to: &Email,
        reply_to: Option<&Email>,
        mail: Mail,
    ) -> Result<(), NotSent> {
        if to.can_only_bounce() {
            return Err(NotSent::BadAddress);
        }
        let failed = |cause: String, remedy| NotSent::Outage(Outage::new(SES, cause, remedy));
        let unique = random::hex::<16>().map_err(NotSent::Outage)?;
        let content = content(mail, &unique)
            .map_err(|error| failed(error.to_string(), "report this as a bug"))?;
        let request = self
            .client()
            .send_email()
            .from_email_address(&self.from)
            .destination(Destination::builder().to_addresses(to.as_str()).build())
            .set_reply_to_addresses(reply_to.map(|address| vec![address.as_str().to_owned()]))
            .content(content);
        let has_time = || deadline::left() > RESERVE + 3 * THROTTLED_PAUSE;
        let attempts = (|| Box::pin(request.clone().send()))
            .retry(WHILE_THROTTLED)
            .when(|error| aws::is_throttling(error) && !is_quota_spent(error) && has_time());
        let Ok(outcome) = timeout(deadline::left().saturating_sub(RESERVE), attempts).await else {
            return Err(failed("ran out of time".into(), "look for a slow dependency"));
        };
        let Err(error) = outcome else { return Ok(()) };
        if error.code() == Some("BadRequestException") && !self.is_our_fault(error.message()) {
            return Err(NotSent::BadAddress);
        }
        if is_quota_spent(&error) {
            let remedy = "leave the SES sandbox or raise the quota, or wait for it to renew";
            return Err(failed("the daily sending quota is spent".into(), remedy));
        }
        Err(NotSent::Outage(aws::outage(SES, &error)))
    }

    /// SES answers `BadRequestException` both for a bad recipient and for a mistake in our setup.
    /// Only its message tells them apart.
    fn is_our_fault(&self, message: Option<&str>) -> bool {
        let message = message.unwrap_or_default();
        let address = self.from.rsplit('<').next().unwrap_or_default().trim_end_matches('>');
        message.contains(address) || message.to_lowercase().contains("configuration")
    }

    fn client(&self) -> &Client {
        self.client.get_or_init(|| {
            let limits = TimeoutConfig::builder().operation_timeout(CALL_LIMIT);
            let limits = limits.disable_operation_attempt_timeout().build();
            let quota = aws::RetryRule(|body| body.contains(DAILY_QUOTA).then_some(RetryForbidden));
            let config = config::Builder::from(&self.sdk).timeout_config(limits);
            Client::from_conf(config.retry_classifier(quota).build())
        })
    }
}

fn is_quota_spent(error: &impl ProvideErrorMetadata) -> bool {
    error.message().is_some_and(|message| message.contains(DAILY_QUOTA))
}

fn content(mail: Mail, unique: &str) -> Result<EmailContent, BuildError> {
    let utf8 = |data: String| Content::builder().charset("UTF-8").data(data).build();
    let body = Body::builder().text(utf8(mail.text)?).html(utf8(mail.html)?).build();
    let header = |name, value| MessageHeader::builder().name(name).value(value).build();
    let message = Message::builder()
        .subject(utf8(mail.subject.into())?)
        .body(body)
        // Tells out-of-office robots not to answer.
        .headers(header("Auto-Submitted", "auto-generated")?)
        // Keeps Gmail from folding a new code under an old one with the same subject.
        .headers(header("X-Entity-Ref-ID", unique)?)
        .build();
    Ok(EmailContent::builder().simple(message).build())
}

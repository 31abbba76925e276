//! What the AWS SDK's clients share: one HTTP client, short timeouts, and the translation of their
//! errors into outages.

use std::error::Error;
use std::fmt::Display;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use aws_config::retry::RetryConfig;
use aws_config::stalled_stream_protection::StalledStreamProtectionConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_dynamodb::config::interceptors::InterceptorContext;
use aws_sdk_dynamodb::config::retry::{ClassifyRetry, RetryAction};
use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::{Connector, tls};
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpClient, SharedHttpConnector, http_client_fn,
};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;

use crate::domain::outage::{Outage, OutageKind, root_cause};

/// The region by which a client of the embedded store is known.
pub const EMBEDDED: Region = Region::from_static("embedded");
pub const ATTEMPT_LIMIT: Duration = Duration::from_secs(2);
const THROTTLING: [&str; 4] = [
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "ThrottlingException",
    "TooManyRequestsException",
];

/// One connection pool for the process. The SDK would build a pool and load the TLS roots for each
/// client.
#[derive(Clone, Debug, Default)]
pub struct Http {
    plain: Arc<OnceLock<Connector>>,
    secure: Arc<OnceLock<Connector>>,
}

impl Http {
    fn for_sdk(&self) -> SharedHttpClient {
        let connector = SharedHttpConnector::new(self.clone());
        http_client_fn(move |_, _| connector.clone())
    }
}

impl HttpConnector for Http {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        // Loopback endpoints work on a machine that has no root certificates.
        let connector = if request.uri().starts_with("http://") {
            self.plain.get_or_init(|| Connector::builder().build_http())
        } else {
            self.secure.get_or_init(|| {
                let builder = Connector::builder().proxy_config(ProxyConfig::from_env());
                builder.tls_provider(tls::Provider::Rustls(CryptoMode::AwsLc)).build()
            })
        };
        connector.call(request)
    }
}

/// The SDK's usual configuration: its variables, profiles and credential chain.
pub async fn from_env(http: &Http) -> Result<SdkConfig, &'static str> {
    let loader = aws_config::defaults(BehaviorVersion::latest())
        .http_client(http.for_sdk())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .retry_config(retries())
        .timeout_config(timeouts());
    let config = loader.load().await;
    config.region().ok_or("AWS_REGION is not set")?;
    Ok(config)
}

/// Looks for the machine's credentials only if something `is_on_aws`.
pub async fn from_env_if(is_on_aws: bool, http: &Http) -> Result<SdkConfig, &'static str> {
    if is_on_aws { from_env(http).await } else { Ok(SdkConfig::builder().build()) }
}

/// A configuration for an emulator, which never sees the machine's credentials.
pub fn loopback(http: &Http, endpoint: &str) -> SdkConfig {
    use aws_sdk_dynamodb::config::{Credentials, SharedCredentialsProvider};

    let credentials = Credentials::new("local", "local", None, None, "local");
    SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::from_static("us-east-1"))
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .endpoint_url(endpoint)
        .http_client(http.for_sdk())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .retry_config(retries())
        .timeout_config(timeouts())
        .build()
}

fn retries() -> RetryConfig {
    RetryConfig::standard().with_max_attempts(4).with_initial_backoff(Duration::from_millis(50))
}

/// By default the SDK waits five minutes for a reply. With these timeouts, its stalled-stream
/// protection is not needed.
fn timeouts() -> TimeoutConfig {
    TimeoutConfig::builder()
        .operation_attempt_timeout(ATTEMPT_LIMIT)
        .operation_timeout(Duration::from_secs(5))
        .build()
}

/// Names a failed call by its error code. The service's own message stays out: it can quote an address.
pub fn outage<E>(dependency: impl Display, error: &SdkError<E>) -> Outage
where
    E: ProvideErrorMetadata + Error + 'static,
{
    let (cause, remedy) = match (error, error.code()) {
        (_, Some(code)) => (code.to_owned(), remedy(code)),
        (SdkError::ServiceError(reply), _) => {
            (format!("HTTP {}", reply.raw().status()), remedy(""))
        }
        _ => (root_cause(error), "check the credentials, the endpoint and the network path to it"),
    };
    let transient = match error {
        SdkError::ServiceError(reply) => {
            let met_a_transaction = error.code() == Some("TransactionConflictException");
            reply.raw().status().is_server_error() || is_throttling(error) || met_a_transaction
        }
        SdkError::TimeoutError(_) | SdkError::ResponseError(_) => true,
        SdkError::DispatchFailure(failure) => {
            failure.is_io() || failure.is_timeout() || failure.as_other().is_some()
        }
        _ => false,
    };
    let kind = match error.code() {
        Some("ValidationException") => OutageKind::InvalidRequest,
        _ => OutageKind::Other,
    };
    Outage { kind, transient, ..Outage::new(dependency, cause, remedy) }
}

/// Decides from the body of a 4xx whether the SDK retries it, where the error code alone does not tell.
#[derive(Debug)]
pub struct RetryRule(pub fn(&str) -> Option<RetryAction>);

impl ClassifyRetry for RetryRule {
    fn classify_retry(&self, context: &InterceptorContext) -> RetryAction {
        let refusal = context.response().filter(|response| response.status().is_client_error());
        let body = refusal.and_then(|response| response.body().bytes()).unwrap_or_default();
        self.0(&String::from_utf8_lossy(body)).unwrap_or_default()
    }

    fn name(&self) -> &'static str {
        "the refusal's body"
    }
}

pub fn is_throttling(error: &impl ProvideErrorMetadata) -> bool {
    error.code().is_some_and(|code| THROTTLING.contains(&code))
}

fn remedy(code: &str) -> &'static str {
    match code {
        "ResourceNotFoundException" => "create it, or correct its setting or AWS_REGION",
        "AccessDeniedException" => "allow this action on this resource in the caller's IAM policy",
        "DecryptionFailure" => "allow kms:Decrypt on the secret's key in the caller's IAM policy",
        "UnrecognizedClientException" | "InvalidSignatureException" | "ExpiredTokenException" => {
            "renew the AWS credentials"
        }
        "ValidationException" => "compare the resource and its key schema with template.yaml",
        "MessageRejected" | "MailFromDomainNotVerifiedException" => {
            "verify MAIL_FROM in SES and leave the SES sandbox"
        }
        "AccountSuspendedException" | "SendingPausedException" => {
            "restore sending in the SES console"
        }
        _ if code == "LimitExceededException" || THROTTLING.contains(&code) => {
            "raise the service's quota, or lower the gateway's rate"
        }
        _ => "if this lasts, check the AWS Health Dashboard",
    }
}

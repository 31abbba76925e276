//! Builds the DynamoDB client, which also retries transaction conflicts.

use aws_config::SdkConfig;
use aws_sdk_dynamodb::config::interceptors::InterceptorContext;
use aws_sdk_dynamodb::config::retry::{ClassifyRetry, RetryAction};
use aws_sdk_dynamodb::{Client, config};

use crate::services::aws::refusal_text;

pub fn client(sdk: &SdkConfig) -> Client {
    Client::from_conf(config::Builder::from(sdk).retry_classifier(Conflicts).build())
}

/// Any write can collide with a transaction on its item, and the SDK does not retry that itself.
#[derive(Debug)]
struct Conflicts;

impl ClassifyRetry for Conflicts {
    fn classify_retry(&self, context: &InterceptorContext) -> RetryAction {
        let body = refusal_text(context);
        // A cancelled transaction gives its reasons only in the body.
        let passing = ["TransactionConflict", "TransactionInProgress", "ThrottlingError"];
        if passing.iter().any(|code| body.contains(code))
            && !body.contains("ConditionalCheckFailed")
        {
            RetryAction::transient_error()
        } else {
            RetryAction::NoActionIndicated
        }
    }

    fn name(&self) -> &'static str {
        "transaction conflicts"
    }
}

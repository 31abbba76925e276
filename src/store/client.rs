//! Builds the DynamoDB client.

use aws_config::SdkConfig;
use aws_sdk_dynamodb::config::retry::RetryAction;
use aws_sdk_dynamodb::{Client, config};

use crate::services::aws;

/// Any write can collide with a transaction on its item, and the SDK does not retry that itself. A
/// cancelled transaction gives its reasons only in the body.
pub fn client(sdk: &SdkConfig) -> Client {
    let conflicts = aws::RetryRule(|body| {
        let passing = ["TransactionConflict", "TransactionInProgress", "ThrottlingError"];
        let is_passing = passing.iter().any(|code| body.contains(code));
        (is_passing && !body.contains("ConditionalCheckFailed")).then(RetryAction::transient_error)
    });
    Client::from_conf(config::Builder::from(sdk).retry_classifier(conflicts).build())
}

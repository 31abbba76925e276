//! Notices when one of the SDK's attempts at a write went unanswered, and so may have landed.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use aws_sdk_dynamodb::config::interceptors::{
    BeforeTransmitInterceptorContextRef, FinalizerInterceptorContextRef,
};
use aws_sdk_dynamodb::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_dynamodb::error::BoxError;

/// Watches one call.
#[derive(Clone, Debug, Default)]
pub struct RetryWatch {
    /// How many attempts DynamoDB did not refuse.
    unrefused: Arc<AtomicU32>,
}

impl RetryWatch {
    pub fn may_have_landed(&self) -> bool {
        self.unrefused.load(Relaxed) > 0
    }
}

impl Intercept for RetryWatch {
    fn name(&self) -> &'static str {
        "a write's attempts"
    }

    fn read_before_attempt(
        &self,
        _: &BeforeTransmitInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        self.unrefused.fetch_add(1, Relaxed);
        Ok(())
    }

    /// The SDK skips this after an attempt that timed out, which then stays counted.
    fn read_after_attempt(
        &self,
        context: &FinalizerInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        if context.response().is_some_and(|response| response.status().is_client_error()) {
            self.unrefused.fetch_sub(1, Relaxed);
        }
        Ok(())
    }
}

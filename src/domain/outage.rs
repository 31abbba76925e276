//! A failure of something that we depend on, with its cause and its remedy.

use std::error::Error;
use std::fmt::Display;
use std::iter::successors;

const MAY_HAVE_WRITTEN: &str =
    ". The change may have been made all the same, wholly or in part: look with `show`";

/// This goes to the operator's log, so it holds no user data.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{dependency}: {cause}; {remedy}{}", if *.may_have_written { MAY_HAVE_WRITTEN } else { "" })]
pub struct Outage {
    pub dependency: String,
    pub cause: String,
    pub remedy: &'static str,
    pub kind: OutageKind,
    /// A retry may succeed.
    pub transient: bool,
    /// The work may have changed something before it failed.
    pub may_have_written: bool,
}

/// The outages that some caller treats in a way of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OutageKind {
    /// The service refused the request itself, so a retry cannot help.
    InvalidRequest,
    /// An index of the users table is being built, or is missing.
    IndexNotReady,
    Other,
}

impl Outage {
    pub fn new(dependency: impl Display, cause: impl Display, remedy: &'static str) -> Self {
        Self {
            dependency: dependency.to_string(),
            cause: cause.to_string(),
            remedy,
            kind: OutageKind::Other,
            transient: false,
            may_have_written: false,
        }
    }

    pub fn after_a_write(self) -> Self {
        Self { may_have_written: true, ..self }
    }

    pub fn is_invalid_request(&self) -> bool {
        self.kind == OutageKind::InvalidRequest
    }

    pub fn log(&self) {
        let Self { dependency, cause, remedy, .. } = self;
        tracing::error!(dependency, cause, remedy, "outage");
    }

    /// Logs it with the id of the account that is affected.
    pub fn log_for(&self, user_id: &str) {
        let Self { dependency, cause, remedy, .. } = self;
        tracing::error!(dependency, cause, remedy, userId = user_id, "outage");
    }
}

/// An error's innermost source, which is the one that says "connection refused".
pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    let chain = successors(Some(error), |&error| error.source());
    chain.last().unwrap_or(error).to_string()
}

//! FitAiid's sign-up and account service. The product is the binary and its
//! HTTP API; the library only starts it.

mod api;
mod app;
mod aws;
mod cache;
mod cli;
mod config;
mod domain;
mod google;
mod hasher;
mod lambda;
#[cfg(feature = "local")]
mod local;
mod mail;
mod secrets;
mod store;
mod telemetry;

pub use cli::run;

/// What this package's own tests drive. Not an API: it changes without notice.
#[doc(hidden)]
#[cfg(feature = "local")]
pub mod internal {
    pub use crate::api::routes::ROUTES;
    pub use crate::app::App;
    pub use crate::aws::{Http, loopback};
    pub use crate::config::{Config, Env};
    pub use crate::domain::clock::Clock;
    pub use crate::lambda::handle;
    pub use crate::local::database::{create_tables, serve};
    pub use crate::telemetry::log_to;
}

/// Why the process could not start, as one line for its operator.
type StartError = Box<dyn std::error::Error + Send + Sync>;

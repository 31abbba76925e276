//! FitAiid's sign-up and account service. The product is the binary and its
//! HTTP API; the library only starts it.

mod account;
mod api;
mod app;
mod cli;
mod config;
mod domain;
mod events;
mod lambda;
#[cfg(feature = "local")]
mod local;
mod services;
mod store;
mod telemetry;
#[cfg(feature = "local")]
mod transfer;
mod wire;

pub use cli::run;

/// What this package's own tests drive. Not an API: it changes without notice.
#[doc(hidden)]
#[cfg(feature = "local")]
pub mod internal {
    pub use crate::api::routes::ROUTES;
    pub use crate::app::App;
    pub use crate::config::{Config, Endpoint, Env};
    pub use crate::domain::clock::Clock;
    pub use crate::events::stream::{Batch, Consumer};
    pub use crate::events::webhook::Webhook;
    pub use crate::lambda::{Event, consume, handle};
    pub use crate::local::database::serve;
    pub use crate::services::aws::{Http, loopback};
    pub use crate::services::secrets::Secrets;
    pub use crate::store::Users;
    pub use crate::store::schema::{create_tables, set_stream};
    pub use crate::telemetry::log_to;
}

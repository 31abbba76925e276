//! FitAiid's sign-up and account service. The product is the binary and its HTTP API. This library is
//! no API: it serves `main.rs` and the tests, and changes without notice.

// Lambda's build leaves out the tools, and with them the only users of some code.
#![cfg_attr(not(feature = "local"), allow(dead_code, unused_imports))]

mod account;
mod api;
mod app;
mod config;
mod domain;
mod events;
pub mod lambda;
mod services;
mod signup;
mod store;
pub mod telemetry;
#[cfg(feature = "local")]
pub mod tools;
mod wire;

pub use api::routes::ROUTES;
pub use app::App;
pub use config::{BoxError, Config, Endpoint, Env};
pub use domain::clock::Clock;
pub use events::stream::{Batch, Consumer};
pub use events::webhook::Webhook;
pub use services::aws;
pub use services::secrets::Secrets;
pub use store::Users;

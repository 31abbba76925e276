//! What lies under every route: events, bodies, the store, the settings and the process.

mod bodies;
mod calls;
mod conditions;
mod contract;
pub mod formats;
mod gateway;
mod layers;
mod local_page;
mod local_server;
mod lost_replies;
mod metrics;
mod outages;
mod page;
mod process;
mod receivers;
mod settings;
mod webhooks;

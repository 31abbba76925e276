//! The HTTP API, the same behind Lambda and the local server: the route table, and a file per flow.

mod admin;
mod admin_list;
mod admin_waiting;
mod change_email;
mod change_password;
mod consents;
mod dispatch;
mod google;
mod login;
mod meta;
mod page;
mod profile;
mod questionnaire;
mod reset;
pub mod routes;
mod sessions;
mod two_factor;
mod verify_email;

pub use dispatch::handle;

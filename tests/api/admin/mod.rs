//! The admin routes, and who may call what.

mod access;
mod history;
mod users;
mod waiting;

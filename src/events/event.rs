//! A webhook event and its JSON body.

use std::time::SystemTime;

use serde_json::{Value, json};

use crate::store::Stored;
use crate::wire::public_user::PublicUser;

pub struct WebhookEvent {
    /// The same on every delivery of this event.
    pub id: String,
    /// The account did not exist just before.
    pub is_new: bool,
    pub subject: Stored,
    /// The event's `timestamp`. The account was in this state at this time or later.
    pub true_at: SystemTime,
}

impl WebhookEvent {
    pub fn body(&self) -> String {
        let kind = match self.subject {
            Stored::Account(_) if self.is_new => "user.created",
            Stored::Account(_) => "user.updated",
            Stored::Deletion(_) => "user.deleted",
        };
        let timestamp = humantime::format_rfc3339_millis(self.true_at).to_string();
        json!({"type": kind, "timestamp": timestamp, "data": data(&self.subject)}).to_string()
    }
}

pub fn data(subject: &Stored) -> Value {
    match subject {
        Stored::Account(user) => {
            let mut data = json!(PublicUser::as_stored(user));
            data.as_object_mut().map(|fields| fields.remove("fitnessProfile"));
            data
        }
        Stored::Deletion(id) => json!({"id": id}),
    }
}

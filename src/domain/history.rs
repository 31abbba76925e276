//! An account's history: what admins and commands did to it, and its changes of address. Only
//! commands show it.

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::fields::email::Email;
use super::outage::Outage;
use super::random;
use super::user::ids::UserId;
use super::user::kinds::Role;

const KEPT: usize = 20;
const EMAIL_CHANGED: &str = "email_changed";

/// Oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History(Vec<Entry>);

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// Random. By it, a write whose reply was lost sees that it succeeded.
    id: String,
    at: String,
    /// Text, so that an entry of a later release still reads.
    action: String,
    by: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    role: Option<Role>,
    /// The address that was left.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Email>,
    /// Whether its owner had verified that address.
    #[serde(skip_serializing_if = "Option::is_none")]
    from_verified: Option<bool>,
}

pub enum Action {
    Created {
        role: Role,
    },
    RoleSet {
        role: Role,
    },
    Disabled,
    Enabled,
    TwoFactorReset,
    PasswordEnded,
    /// [`Entry::leaving`] completes it.
    EmailChanged,
}

/// Who makes a change, when and why.
pub struct Actor {
    /// An admin's id, an operator's login name, or `owner`.
    pub name: String,
    pub at: String,
    pub command: Option<&'static str>,
    pub reason: Option<String>,
}

impl Actor {
    pub fn owner(clock: &Clock) -> Self {
        Self { name: "owner".into(), at: clock.timestamp(), command: None, reason: None }
    }

    pub fn admin(id: &UserId, clock: &Clock) -> Self {
        Self { name: id.as_str().into(), ..Self::owner(clock) }
    }

    /// An audit line has no person's name, so it gives the command.
    pub fn in_the_log(&self) -> &str {
        self.command.unwrap_or(&self.name)
    }

    pub fn entry(&self, action: Action) -> Result<Entry, Outage> {
        let (action, role) = match action {
            Action::Created { role } => ("created", Some(role)),
            Action::RoleSet { role } => ("role_set", Some(role)),
            Action::Disabled => ("disabled", None),
            Action::Enabled => ("enabled", None),
            Action::TwoFactorReset => ("two_step_reset", None),
            Action::PasswordEnded => ("password_ended", None),
            Action::EmailChanged => (EMAIL_CHANGED, None),
        };
        Ok(Entry {
            id: random::hex::<6>()?,
            at: self.at.clone(),
            action: action.into(),
            by: self.name.clone(),
            reason: self.reason.clone(),
            role,
            from: None,
            from_verified: None,
        })
    }
}

impl Entry {
    /// The same entry, for a change that has ended in a move.
    pub fn leaving(&self, from: Email, was_verified: bool) -> Self {
        Self {
            action: EMAIL_CHANGED.into(),
            from: Some(from),
            from_verified: Some(was_verified),
            ..self.clone()
        }
    }
}

impl History {
    /// It replaces an earlier form of the same entry. Times never run backwards, whatever the order
    /// of overlapping changes or an operator's clock.
    pub fn record(&mut self, mut entry: Entry) {
        self.0.retain(|it| it.id != entry.id);
        if let Some(last) = self.0.last() {
            entry.at = entry.at.max(last.at.clone());
        }
        self.0.push(entry);
        self.0.drain(..self.0.len().saturating_sub(KEPT));
    }

    pub fn has(&self, entry: &Entry) -> bool {
        self.0.iter().any(|it| it.id == entry.id)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn former_addresses(&self) -> impl Iterator<Item = &Email> {
        self.0.iter().filter_map(|entry| entry.from.as_ref())
    }
}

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

/// Oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct History {
    entries: Vec<HistoryEntry>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct HistoryEntry {
    /// Random. A write whose reply was lost looks for it, to see whether it succeeded.
    id: String,
    at: String,
    /// Text, so that an entry of a later release still reads.
    action: String,
    by: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// A command made it for each account of a `--from` list.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_list: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    role: Option<Role>,
    /// The address that was left.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<Email>,
    /// Whether the user had verified that address.
    #[serde(skip_serializing_if = "Option::is_none")]
    from_verified: Option<bool>,
    /// A recovery has since shown that address not to be the user's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    from_distrusted: bool,
    /// The address that a recovery gave the account back to.
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<Email>,
}

pub enum Action {
    Created { role: Role },
    RoleSet { role: Role },
    Disabled,
    Enabled,
    TwoFactorReset,
    // The old backend's placeholder password is all that marks an imported Google user.
    PasswordErased { was_placeholder: bool },
    EmailChanged { to: Email },
    Recovered { to: Email, resets_two_factor: bool },
}

impl Action {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Created { .. } => "created",
            Self::RoleSet { .. } => "role_set",
            Self::Disabled => "disabled",
            Self::Enabled => "enabled",
            Self::TwoFactorReset => "two_step_reset",
            Self::PasswordErased { .. } => "password_ended",
            Self::EmailChanged { .. } => "email_changed",
            Self::Recovered { .. } => "recovered",
        }
    }
}

/// Who makes a change, and why.
pub struct Actor {
    /// An admin's id, an operator's login name, or `owner` for the account's own user.
    pub name: String,
    pub clock: Clock,
    pub command: Option<&'static str>,
    pub reason: Option<String>,
    /// The command works through a `--from` list.
    pub by_list: bool,
}

impl Actor {
    pub fn user(clock: &Clock) -> Self {
        Self {
            name: "owner".into(),
            clock: clock.clone(),
            command: None,
            reason: None,
            by_list: false,
        }
    }

    pub fn admin(id: &UserId, clock: &Clock) -> Self {
        Self { name: id.as_str().into(), ..Self::user(clock) }
    }

    /// For a command the log gets the command's name, since it must hold no person's.
    pub fn in_the_log(&self) -> &str {
        self.command.unwrap_or(&self.name)
    }

    pub fn entry(&self, action: &Action) -> Result<HistoryEntry, Outage> {
        let (role, to) = match action {
            Action::Created { role } | Action::RoleSet { role } => (Some(*role), None),
            Action::Recovered { to, .. } => (None, Some(to.clone())),
            _ => (None, None),
        };
        Ok(HistoryEntry {
            id: random::hex::<6>()?,
            at: self.clock.timestamp(),
            action: action.name().into(),
            by: self.name.clone(),
            reason: self.reason.clone(),
            by_list: self.by_list,
            role,
            to,
            ..HistoryEntry::default()
        })
    }
}

impl HistoryEntry {
    /// The same entry, for a change that moves the account.
    pub fn leaving(&self, from: &Email, was_verified: bool) -> Self {
        Self { from: Some(from.clone()), from_verified: Some(was_verified), ..self.clone() }
    }

    /// Makes this entry replace `earlier`, a first step of the same change.
    pub fn replacing(self, earlier: &Self) -> Self {
        Self { id: earlier.id.clone(), ..self }
    }
}

impl History {
    /// Adds an entry, or replaces the one with the same id. Times never run backwards, whatever the order
    /// of overlapping changes or an operator's clock.
    pub fn record(&mut self, mut entry: HistoryEntry) {
        self.entries.retain(|earlier| earlier.id != entry.id);
        if let Some(last) = self.entries.last() {
            entry.at = entry.at.max(last.at.clone());
        }
        let recovered_to = entry.to.clone();
        self.entries.push(entry);
        if let Some(to) = recovered_to {
            self.distrust_all_but(&to);
        }
        self.drop_the_oldest();
    }

    /// After a recovery, marks every other former address as distrusted. A thief may have verified it, and
    /// support must not take it for the user's in a later case.
    fn distrust_all_but(&mut self, address: &Email) {
        for entry in &mut self.entries {
            if entry.from.as_ref().is_some_and(|left| left != address) {
                entry.from_verified = Some(false);
                entry.from_distrusted = true;
            }
        }
    }

    /// Keeps the entries that a thief would push out: the first address, the first verified one, and who
    /// gave the role.
    fn drop_the_oldest(&mut self) {
        if self.entries.len() <= KEPT {
            return;
        }
        let kept = [
            self.entries.iter().position(|entry| entry.from.is_some()),
            self.entries.iter().position(|entry| entry.from_verified == Some(true)),
            self.entries.iter().rposition(|entry| entry.role.is_some()),
        ];
        if let Some(oldest) = (0..self.entries.len()).find(|place| !kept.contains(&Some(*place))) {
            self.entries.remove(oldest);
        }
    }

    pub fn has(&self, entry: &HistoryEntry) -> bool {
        self.entries.iter().any(|stored| stored.id == entry.id)
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn former_addresses(&self) -> impl Iterator<Item = &Email> {
        self.entries.iter().filter_map(|entry| entry.from.as_ref())
    }

    /// The first address that the account has left, and whether it was verified.
    pub fn first_address(&self) -> Option<(&Email, bool)> {
        let first = self.entries.iter().find(|entry| entry.from.is_some())?;
        Some((first.from.as_ref()?, first.from_verified == Some(true)))
    }

    pub fn last_disabled(&self) -> Option<&HistoryEntry> {
        self.entries.iter().rfind(|entry| entry.action == Action::Disabled.name())
    }

    /// The earliest former address that was verified, and that no recovery has put in doubt.
    pub fn first_verified_address(&self) -> Option<&Email> {
        self.entries.iter().find(|entry| entry.from_verified == Some(true))?.from.as_ref()
    }

    pub fn distrusts(&self, address: &Email) -> bool {
        let left = self.entries.iter().rfind(|entry| entry.from.as_ref() == Some(address));
        left.is_some_and(|entry| entry.from_distrusted)
    }

    /// When the account came to its present address, if it has moved.
    pub fn moved_at(&self) -> Option<&str> {
        Some(&self.entries.iter().rfind(|entry| entry.from.is_some())?.at)
    }

    /// Who gave the account its present role, and when.
    pub fn role_given(&self) -> Option<(&str, &str)> {
        self.entries
            .iter()
            .rfind(|entry| entry.role.is_some())
            .map(|entry| (&*entry.by, &*entry.at))
    }
}

//! Which ids and addresses are taken, in the table or earlier in the file.
//!
//! No condition on a write can keep an id unique, and the index lags. Read
//! ahead, this also lets a dry run report what the real one will.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use serde_json::Value;

use crate::domain::fields::email::Email;

pub const ADDRESS_TAKEN: &str = "conflict: this address belongs to another account";
const ID_TAKEN: &str = "conflict: this id belongs to an account with another address";

/// It holds 64-bit hashes, so a million accounts take tens of megabytes.
#[derive(Default)]
pub struct Ledger {
    hasher: RandomState,
    addresses: HashSet<u64>,
    /// For each id, its address now and the one that it was imported with.
    ids: HashMap<u64, [u64; 2]>,
    /// Addresses that were registered here, by the form that the old backend would have stored.
    typed_forms: HashMap<u64, Box<str>>,
}

#[derive(Clone, PartialEq)]
pub enum Verdict {
    New,
    AlreadyThere,
    Skipped(String),
}

impl Ledger {
    pub fn enter_stored(&mut self, item: &Value) {
        let [id, email] = ["id", "email"].map(|field| item[field].as_str().unwrap_or_default());
        let imported_as = item["importedAs"].as_str();
        self.enter(id, email, imported_as);
        if imported_as != Some(email)
            && let Some(stored) =
                Email::parse_known(&item["email"]).ok().and_then(|it| it.rewritten())
        {
            self.typed_forms.insert(self.hasher.hash_one(stored.as_str()), email.into());
        }
    }

    /// Someone who types that address would otherwise have reached this user's account.
    pub fn warning_for(&self, item: &Value) -> Option<String> {
        let typed = self.typed_forms.get(&self.hasher.hash_one(item["importedAs"].as_str()?))?;
        Some(format!(
            "{typed} was registered here already, and may be how this user types their address; \
             Google and a reset with that form reach the other account"
        ))
    }

    fn enter(&mut self, id: &str, email: &str, imported_as: Option<&str>) {
        let addresses = [email, imported_as.unwrap_or(email)].map(|it| self.hasher.hash_one(it));
        self.addresses.insert(addresses[0]);
        self.ids.insert(self.hasher.hash_one(id), addresses);
    }

    /// Takes the id and the address, if both are free.
    pub fn claim(&mut self, id: &str, email: &str) -> Verdict {
        let address = self.hasher.hash_one(email);
        match self.ids.get(&self.hasher.hash_one(id)) {
            Some(addresses) if addresses.contains(&address) => Verdict::AlreadyThere,
            Some(_) => Verdict::Skipped(ID_TAKEN.into()),
            None if self.addresses.contains(&address) => Verdict::Skipped(ADDRESS_TAKEN.into()),
            None => {
                self.enter(id, email, None);
                Verdict::New
            }
        }
    }
}

//! Tracks which ids and addresses are taken, in the table or earlier in the file.
//!
//! A write's condition cannot keep an id unique, since the key is the address. Reading the table
//! first also lets a dry run report what the real one will do.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use serde_json::Value;

use super::record::{Candidate, Record};
use super::scan::each_page_of_items;
use crate::config::BoxError;
use crate::domain::fields::email::Email;
use crate::store::{Users, deletions};

pub const ADDRESS_TAKEN: &str = "conflict: this address belongs to another account";
const ID_TAKEN: &str = "conflict: this id belongs to an account with another address";
const ID_IN_USE: &str = "conflict: it records the deletion of an account that exists here";

/// It holds 64-bit hashes, so a million accounts take tens of megabytes.
#[derive(Default)]
pub struct Ledger {
    hasher: RandomState,
    addresses: HashSet<u64>,
    /// For each id, its address now and the one that it was imported with.
    ids: HashMap<u64, [u64; 2]>,
    deleted: HashSet<u64>,
    /// Addresses that were registered here, by the form that the old backend would have stored.
    typed_forms: HashMap<u64, Box<str>>,
}

#[derive(Clone, PartialEq)]
pub enum Verdict {
    New,
    /// It was deleted here, and replaces its tombstone.
    Revived,
    AlreadyThere,
    StaysDeleted,
    /// The file has a newer line of this account, or its tombstone.
    Outdated,
    Skipped(String),
}

pub type Decided = (Record, Verdict);

impl Ledger {
    pub async fn read(&mut self, users: &Users) -> Result<(), BoxError> {
        let enter = async |page: Vec<_>| {
            for item in page {
                self.enter_stored(&users.json(item)?);
            }
            Ok(())
        };
        each_page_of_items(users, enter).await
    }

    pub fn decide(
        &mut self,
        (mut record, is_outdated): (Record, bool),
        may_revive: bool,
    ) -> Decided {
        let verdict = match &mut record.content {
            Ok(_) if is_outdated => Verdict::Outdated,
            Ok(candidate) => {
                candidate.notes.extend(self.warning_for(&candidate.item));
                self.claim(candidate, may_revive)
            }
            Err(reason) => Verdict::Skipped(reason.clone()),
        };
        (record, verdict)
    }

    fn enter_stored(&mut self, item: &Value) {
        let [id, email] = ["id", "email"].map(|field| item[field].as_str().unwrap_or_default());
        if let Some(id) = deletions::id_in(email) {
            let id = self.hasher.hash_one(id.as_str());
            self.ids.remove(&id);
            self.deleted.insert(id);
            return;
        }
        let imported_as = item["importedAs"].as_str();
        self.enter(id, email, imported_as);
        if imported_as != Some(email)
            && let Some(stored) =
                Email::parse_known(&item["email"]).ok().and_then(|email| email.rewritten())
        {
            self.typed_forms.insert(self.hasher.hash_one(stored.as_str()), email.into());
        }
    }

    /// Warns if an account that was registered here has an address that this imported user may
    /// type.
    fn warning_for(&self, item: &Value) -> Option<String> {
        let typed = self.typed_forms.get(&self.hasher.hash_one(item["importedAs"].as_str()?))?;
        Some(format!(
            "{typed} was registered here already, and may be how this user types their address; \
             Google and a reset with that form reach the other account"
        ))
    }

    fn enter(&mut self, id: &str, email: &str, imported_as: Option<&str>) {
        let addresses =
            [email, imported_as.unwrap_or(email)].map(|address| self.hasher.hash_one(address));
        self.addresses.insert(addresses[0]);
        self.ids.insert(self.hasher.hash_one(id), addresses);
    }

    /// Takes the id and the address, if both are free.
    fn claim(&mut self, Candidate { id, email, .. }: &Candidate, may_revive: bool) -> Verdict {
        let hashed_id = self.hasher.hash_one(id.as_str());
        let Some(email) = email else { return self.claim_deletion(hashed_id) };
        let address = self.hasher.hash_one(email.as_str());
        match self.ids.get(&hashed_id) {
            Some(addresses) if addresses.contains(&address) => Verdict::AlreadyThere,
            Some(_) => Verdict::Skipped(ID_TAKEN.into()),
            None if !may_revive && self.deleted.contains(&hashed_id) => Verdict::StaysDeleted,
            None if self.addresses.contains(&address) => Verdict::Skipped(ADDRESS_TAKEN.into()),
            None => {
                self.enter(id.as_str(), email.as_str(), None);
                if self.deleted.remove(&hashed_id) { Verdict::Revived } else { Verdict::New }
            }
        }
    }

    fn claim_deletion(&mut self, id: u64) -> Verdict {
        if self.ids.contains_key(&id) {
            return Verdict::Skipped(ID_IN_USE.into());
        }
        if self.deleted.insert(id) { Verdict::New } else { Verdict::AlreadyThere }
    }
}

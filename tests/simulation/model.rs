//! Who holds which password, token and code. What they open is asked of the service.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::steps::Person;
use crate::two_factor::{Authenticator, SecondFactor};

/// The users table's accounts, by id.
pub type Accounts = BTreeMap<String, Value>;

/// Ids are drawn anew in each run, so a choice among accounts goes by address.
pub fn by_address(accounts: &Accounts) -> Vec<&Value> {
    let mut sorted: Vec<_> = accounts.values().collect();
    sorted.sort_by_key(|account| account["email"].as_str());
    sorted
}

#[derive(Clone)]
pub struct Password {
    pub text: String,
    pub set_by: Person,
    /// An admin chose it for an account that he created or invited, and told the owner.
    pub is_shared: bool,
}

#[derive(Clone)]
pub struct Token {
    pub text: String,
    pub holder: Person,
    pub id: String,
    pub ended: bool,
    pub second_factor: SecondFactor,
}

#[derive(Clone)]
pub struct Code {
    pub digits: String,
    /// The route that takes it.
    pub route: &'static str,
    pub mailed_to: String,
    pub at: u64,
    /// The account that it was sent for, while nothing has happened that may end it.
    pub good_for: Option<String>,
    /// That account, whatever has happened since.
    pub account: Option<String>,
    /// It was mailed when the quota was spent.
    pub is_reserve: bool,
    pub is_invitation: bool,
    /// It has surely been used, replaced or withdrawn.
    pub is_ended: bool,
    /// A change to its account has surely ended it.
    pub is_revoked: bool,
}

/// The owner asked for a code, or was invited.
#[derive(Clone)]
pub struct Expected {
    pub route: &'static str,
    pub typed: String,
    pub mailed_to: String,
    pub at: u64,
    /// Once a code has worked, it is the only one that she enters again.
    pub used: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// She made it, or has proved its address.
    Hers,
    /// Someone has signed in with her password.
    Stolen,
}

#[derive(Clone, Default)]
pub struct Model {
    pub passwords: Vec<Password>,
    pub tokens: Vec<Token>,
    pub codes: Vec<Code>,
    pub expected: Vec<Expected>,
    pub authenticators: Vec<Authenticator>,
    /// Wrong guesses that were surely counted, by mailbox, since its last right code.
    pub wrong_guesses: BTreeMap<String, usize>,
    /// Notices of a new password that went to an unproved address, by address and day.
    pub notices: BTreeMap<(String, u64), usize>,
    /// Accounts that were registered directly, and whose address nobody has vouched for since.
    pub never_verified: BTreeSet<String>,
    pub standing: BTreeMap<String, Standing>,
    /// Accounts in which someone else had a fair chance to turn two-factor on.
    pub was_shared: BTreeSet<String>,
    /// The ids that the table has held before the latest step.
    pub has_existed: BTreeSet<String>,
    /// Accounts that her Google identity has opened, or that the old backend made for it.
    pub by_google: Vec<String>,
    /// The latest registration under an `Idempotency-Key`, which anyone may have seen.
    pub keyed: Option<(Person, String, Value)>,
    /// The key that made an account, and when, until something ends it.
    pub live_keys: BTreeMap<String, (String, u64)>,
    /// Addresses that an account has had while it was verified.
    pub verified_addresses: BTreeSet<String>,
    /// Accounts on which someone other than the owner has accepted something.
    pub accepted_by_another: BTreeSet<String>,
    verdicts: RefCell<BTreeMap<(String, String), bool>>,
}

impl Model {
    pub fn new_password(&mut self, set_by: Person, is_shared: bool) -> String {
        let text = format!("{set_by:?}-clave-{}", self.passwords.len());
        self.passwords.push(Password { text: text.clone(), set_by, is_shared });
        text
    }

    /// Latest first.
    pub fn known_to(&self, who: Person) -> impl Iterator<Item = &str> {
        let knows = move |it: &&Password| {
            it.set_by == who
                || it.is_shared && who == Person::Owner
                || it.set_by == Person::Owner
                    && matches!(who, Person::Thief | Person::PasswordThief)
        };
        self.passwords.iter().rev().filter(knows).map(|password| &*password.text)
    }

    /// By the stored hash, since a login would change what is being checked.
    pub fn opens(&self, password: &str, account: &Value) -> bool {
        let Some(hash) = account["passwordHash"].as_str().or(account["importedHash"].as_str())
        else {
            return false;
        };
        let mut verdicts = self.verdicts.borrow_mut();
        let verdict = verdicts.entry((password.to_owned(), hash.to_owned()));
        *verdict.or_insert_with(|| bcrypt::verify(password, hash).unwrap())
    }

    pub fn opened_by(&self, password: &Value, accounts: &Accounts) -> Option<String> {
        let password = password.as_str()?;
        let opened = by_address(accounts).into_iter().find(|it| self.opens(password, it))?;
        opened["id"].as_str().map(str::to_owned)
    }

    pub fn is_from_the_admin(&self, password: &Value) -> bool {
        self.passwords.iter().any(|it| it.is_shared && *password == *it.text)
    }

    pub fn is_hers(&self, id: &str) -> bool {
        self.standing.get(id) == Some(&Standing::Hers)
    }

    pub fn stolen(&self) -> Option<&String> {
        self.standing.iter().find(|(_, it)| **it == Standing::Stolen).map(|(id, _)| id)
    }

    pub fn newest_code(&self, route: &str, mailed_to: &str) -> Option<&Code> {
        self.codes.iter().rfind(|code| code.route == route && code.mailed_to == mailed_to)
    }

    pub fn doubt_codes(&mut self, which: impl Fn(&Code) -> bool) {
        self.codes.iter_mut().filter(|code| which(code)).for_each(|code| code.good_for = None);
    }
}

pub fn at<'a>(accounts: &'a Accounts, email: &str) -> Option<&'a Value> {
    accounts.values().find(|account| account["email"] == email)
}

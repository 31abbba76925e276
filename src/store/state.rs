//! The state table: codes and counters, each with a TTL.

use aws_lc_rs::digest::{SHA256, digest};
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::ReturnValue;

use super::entry::Entry;
use super::expression::Expression;
use super::formats::FORMAT_VERSION;
use super::retry_watch::RetryWatch;
use super::table::{Page, Table, Write};
use crate::domain::clock::{Clock, DAY, Seconds};
use crate::domain::codes::guesses::WrongGuesses;
use crate::domain::codes::pending::PendingCodes;
use crate::domain::codes::waiting::Waiting;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::sign_in::lockout::Lockout;
use crate::domain::sign_in::network::{Network, NetworkDigest};
use crate::domain::two_factor::TwoFactor;
use crate::domain::two_factor::setup::Setups;
use crate::domain::user::{User, UserId};

const KEY: &str = "key";
const ADDRESS_PREFIX: &str = "mail#";

/// As a TTL: the year 2106.
const NEVER: Seconds = u32::MAX as Seconds;

/// Whose codes these are.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Address(&'a Email),
    Account(&'a UserId),
}

impl Subject<'_> {
    pub fn key(self) -> String {
        match self {
            Self::Address(email) => format!("{ADDRESS_PREFIX}{}", email.as_str()),
            Self::Account(id) => format!("codes#{}", id.as_str()),
        }
    }
}

/// Which count of failed attempts is meant.
#[derive(Clone, Copy)]
pub enum LockoutKey<'a> {
    /// A new stamp starts a new count, and each known network has its own.
    Password(&'a User, Option<&'a NetworkDigest>),
    /// An address without an account is counted too, so that it behaves the same.
    FreeAddress(&'a Email),
    /// One count, whatever the account's password, address or network. Time does not clear it.
    TwoFactor(&'a User, &'a TwoFactor),
    /// Starting the setup again does not reset it.
    Setup(&'a User),
}

impl<'a> LockoutKey<'a> {
    pub fn user(self) -> Option<&'a User> {
        match self {
            Self::Password(user, _) | Self::TwoFactor(user, _) | Self::Setup(user) => Some(user),
            Self::FreeAddress(_) => None,
        }
    }
}

pub enum Counter<'a> {
    /// In the window that ends at this time.
    Calls(Network, Seconds),
    /// Of an account's registration.
    Replays(&'a UserId),
    /// On this day, in UTC.
    Notices(&'a Email),
}

pub struct State {
    table: Table,
    clock: Clock,
}

impl State {
    pub fn new(client: Client, name: String, clock: Clock) -> Self {
        Self { table: Table { client, name, setting: "STATE_TABLE", key: KEY }, clock }
    }

    pub async fn pending_codes(&self, of: Subject<'_>) -> Result<Entry<'_, PendingCodes>, Outage> {
        Entry::read(&self.table, of.key(), self.clock.now(), PendingCodes::forgotten_at).await
    }

    /// When an account leaves its address, drops the pending registration there, so that its code
    /// cannot create the account again. Other codes hold one of the account's stamps, and end with it.
    pub async fn forget_registration(&self, user: &User) -> Result<(), Outage> {
        let mut pending = self.pending_codes(Subject::Address(&user.email)).await?;
        pending.change(|pending| pending.forget_registration(user, self.clock.now())).await
    }

    /// The key is a hash of the address, since this item is kept months longer than its others.
    pub async fn wrong_guesses(&self, email: &Email) -> Result<Entry<'_, WrongGuesses>, Outage> {
        let key = format!("guesses#{}", hex::encode(digest(&SHA256, email.as_str().as_bytes())));
        Entry::read(&self.table, key, self.clock.now(), WrongGuesses::forgotten_at).await
    }

    /// Gives an account and its address a whole quota of codes again. The wrong guesses stay
    /// counted, or a thief would get new ones at short codes.
    pub async fn forget_codes(&self, user: &User) -> Result<(), Outage> {
        self.pending_codes(Subject::Address(&user.email)).await?.delete().await?;
        self.pending_codes(Subject::Account(&user.id)).await?.delete().await
    }

    /// The invitations and sign-ups among the `limit` items that follow the key `after`.
    pub async fn waiting(&self, after: Option<&str>, limit: u16) -> Result<Page<Waiting>, Outage> {
        let now = self.clock.now();
        let (items, next) = self.table.scan(after, limit, None).await?;
        let waiting_in = |item| {
            let key = self.table.key_of(&item)?;
            let (local, domain) = key.strip_prefix(ADDRESS_PREFIX)?.split_once('@')?;
            // One damaged item must not hide all that follow it.
            let pending =
                Entry::value_in(&self.table, item, now).inspect_err(Outage::log).ok()??;
            Waiting::at(Email::stored(local, domain), &pending, now)
        };
        Ok((items.into_iter().filter_map(waiting_in).collect(), next))
    }

    /// False if nothing was waiting at the address.
    pub async fn withdraw_waiting(&self, email: &Email) -> Result<bool, Outage> {
        let mut pending = self.pending_codes(Subject::Address(email)).await?;
        let was_waiting = Waiting::at(email.clone(), pending.value(), self.clock.now()).is_some();
        pending.change(PendingCodes::withdraw_waiting).await?;
        Ok(was_waiting)
    }

    pub async fn spend_invitation(&self, email: &Email) -> Result<(), Outage> {
        self.pending_codes(Subject::Address(email))
            .await?
            .change(PendingCodes::spend_invitation)
            .await
    }

    pub async fn lockout(&self, of: LockoutKey<'_>) -> Result<Entry<'_, Lockout>, Outage> {
        let key = match of {
            LockoutKey::Password(User { email, stamp, .. }, network) => {
                let network =
                    network.map_or_else(String::new, |digest| format!("#{}", digest.as_str()));
                format!("login#{}#{}{network}", email.as_str(), stamp.as_str())
            }
            LockoutKey::FreeAddress(email) => format!("login#{}#", email.as_str()),
            LockoutKey::TwoFactor(user, two_factor) => {
                format!("otp#{}#{}", user.id.as_str(), two_factor.secret.fingerprint())
            }
            LockoutKey::Setup(user) => format!("otp#{}#setup", user.id.as_str()),
        };
        let is_for_good = matches!(of, LockoutKey::TwoFactor(..));
        let forgotten_at = if is_for_good { |_: &_| NEVER } else { Lockout::forgotten_at };
        Entry::read(&self.table, key, self.clock.now(), forgotten_at).await
    }

    /// The key has the account's stamp, so pending setups are revoked with its tokens.
    pub async fn setups(&self, user: &User) -> Result<Entry<'_, Setups>, Outage> {
        let key = format!("setup#{}#{}", user.id.as_str(), user.stamp.as_str());
        Entry::read(&self.table, key, self.clock.now(), Setups::forgotten_at).await
    }

    /// Counts one more. False if `limit` was already reached. If the SDK retries after a lost reply,
    /// the call counts twice, which only makes the limit a little stricter.
    pub async fn count(&self, counter: Counter<'_>, limit: u32) -> Result<bool, Outage> {
        let now = self.clock.now();
        let midnight = (now / DAY + 1) * DAY;
        let (key, until) = match counter {
            Counter::Calls(caller, until) => (format!("ip#{}#{until}", caller.address()), until),
            Counter::Replays(account) => (format!("retries#{}", account.as_str()), now + DAY),
            Counter::Notices(to) => (format!("notices#{}#{midnight}", to.as_str()), midnight),
        };
        let update =
            Expression::new("ADD #calls :one SET #expiresAt = :until, #formatVersion = :version")
                .with("one", 1)
                .with("until", until)
                .with("version", FORMAT_VERSION);
        let has_room =
            Expression::new("attribute_not_exists(#key) OR #calls < :limit").with("limit", limit);
        let watch = RetryWatch::default();
        let written = self.table.update(&key, update, has_room, ReturnValue::None, &watch).await?;
        Ok(matches!(written, Write::Done(_)))
    }
}

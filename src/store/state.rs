//! The state table: codes and counters, each with a TTL.

use std::sync::LazyLock;

use aws_lc_rs::digest::{SHA256, digest};
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::types::ReturnValue;
use serde_json::Value;

use super::attempts::Attempts;
use super::entry::{Entry, WRITES_REMEMBERED};
use super::expression::{number, text};
use super::formats::FORMAT_VERSION;
use super::table::{Table, Write};
use crate::domain::clock::{DAY, Seconds};
use crate::domain::codes::guesses::WrongGuesses;
use crate::domain::codes::pending::PendingCodes;
use crate::domain::fields::email::Email;
use crate::domain::outage::Outage;
use crate::domain::random;
use crate::domain::sessions::lockout::Lockout;
use crate::domain::sessions::network::{Network, NetworkDigest};
use crate::domain::sessions::two_factor::AppSecret;
use crate::domain::sessions::two_factor_setup::Setups;
use crate::domain::stamp::Stamp;
use crate::domain::user::{User, UserId};

pub const KEY: &str = "key";

/// As a TTL: the year 2106.
const NEVER: Seconds = u32::MAX as Seconds;

/// The update and the condition that count one call. To recognise the SDK's retry, the item keeps
/// the ids of its latest writes. One update cannot both append to a list and trim it, so they shift
/// along the attributes w0, w1, … instead.
static COUNTING: LazyLock<(String, String)> = LazyLock::new(|| {
    let shift = |age| format!(", w{age} = if_not_exists(w{}, :id)", age - 1);
    let shifts: String = (1..WRITES_REMEMBERED).map(shift).collect();
    let older: String = (1..WRITES_REMEMBERED).map(|age| format!(", w{age}")).collect();
    (
        format!(
            "ADD #calls :one SET #expiresAt = :until, #formatVersion = :version, w0 = :id{shifts}"
        ),
        format!("attribute_not_exists(#key) OR (#calls < :limit AND NOT :id IN (w0{older}))"),
    )
});

/// Whose codes these are.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    Address(&'a Email),
    Account(&'a UserId),
}

pub struct LockoutKey {
    key: String,
    forgotten_at: fn(&Lockout) -> Seconds,
}

impl LockoutKey {
    /// The key of a password's count. A new stamp starts a new count, and each known network has
    /// its own. An address without an account is counted too, so that it behaves the same.
    pub fn new(email: &Email, stamp: Option<&Stamp>, network: Option<&NetworkDigest>) -> Self {
        let network = network.map_or_else(String::new, |network| format!("#{}", network.as_str()));
        let key = format!("login#{}#{}{network}", email.as_str(), stamp.map_or("", Stamp::as_str));
        Self { key, forgotten_at: Lockout::forgotten_at }
    }

    /// The key for two-factor codes. There is one count for the account, whatever its password,
    /// address or network, and time does not clear it.
    pub fn of_two_factor(id: &UserId, secret: &AppSecret) -> Self {
        Self {
            key: format!("otp#{}#{}", id.as_str(), secret.fingerprint()),
            forgotten_at: |_| NEVER,
        }
    }

    /// The key for codes entered during setup. Starting the setup again does not reset it.
    pub fn of_setup(id: &UserId) -> Self {
        Self { key: format!("otp#{}#setup", id.as_str()), forgotten_at: Lockout::forgotten_at }
    }
}

pub struct State(Table);

impl State {
    pub fn new(client: Client, name: String) -> Self {
        Self(Table { client, name, setting: "STATE_TABLE", key: KEY })
    }

    pub async fn pending_codes(
        &self,
        owner: Owner<'_>,
        now: Seconds,
    ) -> Result<Entry<'_, PendingCodes>, Outage> {
        let key = match owner {
            Owner::Address(email) => format!("mail#{}", email.as_str()),
            Owner::Account(id) => format!("codes#{}", id.as_str()),
        };
        Entry::read(&self.0, key, now, PendingCodes::forgotten_at).await
    }

    pub async fn edit_pending_codes(
        &self,
        owner: Owner<'_>,
        now: Seconds,
        edit: impl Fn(&mut PendingCodes),
    ) -> Result<(), Outage> {
        self.pending_codes(owner, now).await?.change(edit).await
    }

    /// Ends the form that waits at an address, so that its code does not bring back the account that
    /// is leaving. Other codes hold a stamp of the account, and end with it.
    pub async fn forget_registration(&self, user: &User, now: Seconds) -> Result<(), Outage> {
        let forget = |pending: &mut PendingCodes| pending.forget_registration(user, now);
        self.edit_pending_codes(Owner::Address(&user.email), now, forget).await
    }

    /// They outlast an address's other items by months, so the key does not show the address.
    pub async fn wrong_guesses(
        &self,
        email: &Email,
        now: Seconds,
    ) -> Result<Entry<'_, WrongGuesses>, Outage> {
        let key = format!("guesses#{}", hex::encode(digest(&SHA256, email.as_str().as_bytes())));
        Entry::read(&self.0, key, now, WrongGuesses::forgotten_at).await
    }

    /// Gives an account and its address a whole quota of codes again. The wrong guesses stay
    /// counted, or a thief would get new ones at short codes.
    pub async fn forget_codes(&self, user: &User, now: Seconds) -> Result<(), Outage> {
        self.pending_codes(Owner::Address(&user.email), now).await?.delete().await?;
        self.pending_codes(Owner::Account(&user.id), now).await?.delete().await
    }

    /// The addresses after the key `after` at which a form waits for its code, and the key to go on
    /// from. Of a form it reads only the role, to see that there is one.
    pub async fn waiting_addresses(
        &self,
        after: Option<&str>,
        now: Seconds,
    ) -> Result<(Vec<String>, Option<String>), Outage> {
        let wanted = [KEY, "expiresAt", "value.registration.grant.signup.role"];
        let (items, next) = self.0.scan(after, 1000, Some(&wanted)).await?;
        let address = |item: Value| {
            let has_form = item.pointer("/value/registration/grant/signup/role").is_some();
            let address = item[KEY].as_str()?.strip_prefix("mail#")?;
            (has_form && now < item["expiresAt"].as_u64()?).then(|| address.to_owned())
        };
        Ok((items.into_iter().filter_map(|item| address(self.0.json(item).ok()?)).collect(), next))
    }

    pub async fn lockout(
        &self,
        key: &LockoutKey,
        now: Seconds,
    ) -> Result<Entry<'_, Lockout>, Outage> {
        Entry::read(&self.0, key.key.clone(), now, key.forgotten_at).await
    }

    /// The key has the account's stamp, so pending setups end when its tokens do.
    pub async fn setups(&self, user: &User, now: Seconds) -> Result<Entry<'_, Setups>, Outage> {
        let key = format!("setup#{}#{}", user.id.as_str(), user.stamp.as_str());
        Entry::read(&self.0, key, now, Setups::forgotten_at).await
    }

    /// Counts a call in the window that ends at `until`. False when `limit` was already reached.
    pub async fn count_call(
        &self,
        caller: Network,
        until: Seconds,
        limit: u32,
    ) -> Result<bool, Outage> {
        self.count(&format!("ip#{}#{until}", caller.address()), until, limit).await
    }

    /// Counts a replay of an account's registration, in the same way.
    pub async fn count_replay(
        &self,
        id: &UserId,
        until: Seconds,
        limit: u32,
    ) -> Result<bool, Outage> {
        self.count(&format!("retries#{}", id.as_str()), until, limit).await
    }

    /// Counts a notice to an address, in the same way, for each day in UTC.
    pub async fn count_notice(&self, to: &Email, now: Seconds, limit: u32) -> Result<bool, Outage> {
        let until = (now / DAY + 1) * DAY;
        self.count(&format!("notices#{}#{until}", to.as_str()), until, limit).await
    }

    async fn count(&self, key: &str, until: Seconds, limit: u32) -> Result<bool, Outage> {
        let id = text(&random::hex::<6>()?);
        let (update, condition) = &*COUNTING;
        let values = [
            ("one", number(1)),
            ("id", id.clone()),
            ("until", number(until)),
            ("version", number(FORMAT_VERSION)),
            ("limit", number(limit)),
        ];
        Ok(
            match self
                .0
                .update(key, update, condition, &values, ReturnValue::None, &Attempts::default())
                .await?
            {
                Write::Done(_) => true,
                Write::Refused(item) => item.is_some_and(|item| item.values().any(|it| *it == id)),
            },
        )
    }
}

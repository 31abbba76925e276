//! Reads whole tables, a page at a time, backing off when they cannot keep up.

use std::collections::HashSet;
use std::io;
use std::time::Duration;

use backon::{ExponentialBuilder, Retryable};
use serde::Deserialize;

use crate::config::BoxError;
use crate::domain::codes::waiting::Waiting;
use crate::domain::fields::email::Email;
use crate::domain::fields::name::Name;
use crate::domain::fields::phone::Phone;
use crate::domain::history::History;
use crate::domain::outage::Outage;
use crate::domain::user::{Provider, Role, UserId};
use crate::store::{Item, State, Users, id_of};
use crate::telemetry::say;

/// The pauses between attempts. They double, and add up to a minute or two.
pub const BACKOFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(50))
    .with_max_times(10)
    .with_jitter();
/// The operator is told of a pause this long.
pub const LONG_PAUSE: Duration = Duration::from_secs(3);

/// Only these are read for a [`Summary`], so no hash, secret or answer leaves the table.
const SUMMARY: &str = "id email firstName lastName phone role provider isActive isEmailVerified \
                       createdAt lastLogin history formatVersion";

/// What `list` and `stats` show of an account.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub id: UserId,
    pub email: Email,
    pub first_name: Name,
    pub last_name: Name,
    pub phone: Option<Phone>,
    pub role: Role,
    pub provider: Provider,
    pub is_active: bool,
    pub is_email_verified: bool,
    pub created_at: String,
    pub last_login: Option<String>,
    #[serde(default)]
    pub history: History,
}

/// A tombstone has no id, and one damaged item must not hide all that follow it.
pub async fn each_summary(
    users: &Users,
    mut visit: impl FnMut(Summary) -> io::Result<()>,
) -> Result<(), BoxError> {
    users.ping().await?;
    let wanted = Vec::from_iter(SUMMARY.split(' '));
    let read = async |after: Option<String>| users.scan(after.as_deref(), Some(&wanted)).await;
    let visit_page = async |page: Vec<Item>| {
        for item in page.into_iter().filter(|item| id_of(item).is_some()) {
            match users.decode(item) {
                Ok(account) => visit(account)?,
                Err(outage) => say(format!("warning: {outage}")),
            }
        }
        Ok(())
    };
    each_page(read, visit_page).await
}

/// Every address at which an invitation or a sign-up waits for its code.
pub async fn each_waiting(
    state: &State,
    mut visit: impl FnMut(Waiting) -> io::Result<()>,
) -> Result<(), BoxError> {
    let read = async |after: Option<String>| state.waiting(after.as_deref(), 1000).await;
    each_page(read, async |page: Vec<Waiting>| Ok(page.into_iter().try_for_each(&mut visit)?)).await
}

/// Reads every item, also while accounts move. One that moves or is deleted meanwhile can come twice: as
/// it was, and then as it is.
///
/// A scan follows the addresses, so it misses an account that moves from ahead of it to behind it. An id
/// keeps its place in its index. So the index says who is missing, and those are fetched one by one. It is
/// read before and after the table, since it lags for a moment after each move.
pub async fn each_page_of_items(
    users: &Users,
    mut visit: impl AsyncFnMut(Vec<Item>) -> Result<(), BoxError>,
) -> Result<(), BoxError> {
    with_retries(|| users.ping()).await?;
    let (mut indexed, mut seen) = (HashSet::new(), HashSet::new());
    let mut note_ids = async |ids: Vec<String>| {
        indexed.extend(ids);
        Ok(())
    };
    each_page(async |after| users.ids(after).await, &mut note_ids).await?;
    let read = async |after: Option<String>| users.scan(after.as_deref(), None).await;
    let note_and_visit = async |page: Vec<Item>| {
        seen.extend(page.iter().filter_map(id_of).map(str::to_owned));
        visit(page).await
    };
    each_page(read, note_and_visit).await?;
    each_page(async |after| users.ids(after).await, &mut note_ids).await?;

    let mut missed = Vec::new();
    for id in indexed.difference(&seen) {
        let lost = Outage::new(format!("the account {id}"), "it cannot be found", "try again");
        let lost = Outage { transient: true, ..lost };
        missed.push(with_retries(|| async { users.item_of(id).await?.ok_or(lost.clone()) }).await?);
    }
    visit(missed).await
}

/// Follows a scan to its end. `read` returns a page, and the key to go on from.
pub async fn each_page<Page, Key: Clone>(
    read: impl AsyncFn(Option<Key>) -> Result<(Page, Option<Key>), Outage>,
    mut visit: impl AsyncFnMut(Page) -> Result<(), BoxError>,
) -> Result<(), BoxError> {
    let mut after = None;
    loop {
        let (page, next) = with_retries(|| read(after.clone())).await?;
        visit(page).await?;
        if next.is_none() {
            return Ok(());
        }
        after = next;
    }
}

/// Retries `call` while it fails in a way that waiting may cure.
pub async fn with_retries<T, F: Future<Output = Result<T, Outage>>>(
    call: impl Fn() -> F,
) -> Result<T, Outage> {
    let tell = |outage: &Outage, pause| {
        if pause >= LONG_PAUSE {
            say(format!("waiting to try again: {outage}"));
        }
    };
    call.retry(BACKOFF).when(|outage| outage.transient).notify(tell).await
}

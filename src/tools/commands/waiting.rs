//! The invitations and sign-ups that wait for their code: `list --waiting`, and `delete` of an address
//! that has no account.

use super::arguments::Confirmation;
use super::local_time::LocalTime;
use super::target::Target;
use crate::account::imported;
use crate::config::BoxError;
use crate::domain::clock::Clock;
use crate::domain::codes::waiting::{Person, Waiting};
use crate::domain::fields::email::Email;
use crate::domain::search::Search;
use crate::store::Subject;
use crate::telemetry::{self, print, say};
use crate::tools::transfer::account_list::as_cell;
use crate::tools::transfer::scan::each_waiting;

/// Returns how many addresses it has printed.
pub async fn list(
    target: &Target<'_>,
    search: Option<Search>,
    as_json: bool,
    time: &LocalTime,
) -> Result<usize, BoxError> {
    let mut count = 0;
    let print_if_found = |waiting: Waiting| {
        if search.as_ref().is_some_and(|search| !waiting.is_found_by(search)) {
            return Ok(());
        }
        count += 1;
        if as_json {
            return print(serde_json::to_string(&waiting)?);
        }
        if count == 1 {
            print(row("address", "name", "sent", "waits as"))?;
        }
        rows(&waiting, time).iter().try_for_each(print)
    };
    each_waiting(&target.state()?, print_if_found).await?;
    Ok(count)
}

/// What waits at the address.
pub async fn at(target: &Target<'_>, email: &Email) -> Result<Option<Waiting>, BoxError> {
    let state = target.state()?;
    let pending = state.pending_codes(Subject::Address(email)).await?;
    Ok(Waiting::at(email.clone(), pending.value(), Clock::system().now()))
}

/// The address in `typed`, if it is one and has no account.
pub async fn free_address(target: &Target<'_>, typed: &str) -> Result<Option<Email>, BoxError> {
    let Ok(email) = Email::parse_known(&typed.into()) else { return Ok(None) };
    let account = imported::find_by_mailbox(&target.users, &email).await?;
    Ok(account.is_none().then_some(email))
}

pub async fn withdraw(
    target: &Target<'_>,
    waiting: Waiting,
    confirmation: Confirmation,
) -> Result<(), BoxError> {
    let listed = rows(&waiting, &LocalTime::of(target.env)?).join("\n");
    confirmation
        .ask(&format!("This address has no account. This withdraws what waits there:\n{listed}"))?;
    if !target.state()?.withdraw_waiting(&waiting.email).await? {
        return Err("nothing waits there any more; look at the address with `show`".into());
    }
    telemetry::audit_withdrawal("delete");
    say("Withdrawn. Its codes no longer work, and nobody was mailed.");
    Ok(())
}

fn rows(waiting: &Waiting, time: &LocalTime) -> Vec<String> {
    let row_of = |person: &Person, kind: &str| {
        let sent = time.to_the_minute(Some(&person.sent_at));
        row(&as_cell(&waiting.email), &person.full_name, &sent, kind)
    };
    let invited = waiting.invitation.iter().map(|invitation| {
        row_of(&invitation.person, &format!("invitation ({})", invitation.role.as_str()))
    });
    invited.chain(waiting.sign_ups.iter().map(|person| row_of(person, "sign-up"))).collect()
}

fn row(address: &str, name: &str, sent: &str, kind: &str) -> String {
    format!("{address:32}  {name:24}  {sent:16}  {kind}")
}

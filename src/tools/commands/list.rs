//! `list`: prints the accounts that match, as they are read and so in no particular order.

use std::io::{self, ErrorKind};

use clap::Args;
use jiff::Timestamp;
use serde_json::json;

use super::local_time::{Edge, LocalTime};
use super::target::Target;
use super::waiting;
use crate::config::BoxError;
use crate::domain::fields::email::Email;
use crate::domain::fields::mail_domain::MailDomain;
use crate::domain::fields::text;
use crate::domain::search::Search;
use crate::domain::user::Role;
use crate::telemetry::{print, say};
use crate::tools::transfer::account_list::{LIST_HEADER, as_cell};
use crate::tools::transfer::scan::{Summary, each_summary};

#[derive(Args)]
pub struct Options {
    /// Created from then on: a date, a time, or a span back from now such as 24h. Dates are in TZ
    #[arg(long, value_name = "WHEN")]
    since: Option<String>,
    /// Created until then. A date includes its whole day
    #[arg(long, value_name = "WHEN")]
    until: Option<String>,
    /// Whose address is not verified. Real people are among these
    #[arg(long)]
    unverified: bool,
    /// At this mail domain, or a subdomain of it
    #[arg(long)]
    domain: Option<String>,
    /// With this role: customer, moderator or admin
    #[arg(long)]
    role: Option<String>,
    /// Words of the name or the address, a phone, or an address that the account has left
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// In place of accounts: the invitations and sign-ups that wait for their code
    #[arg(long, conflicts_with_all = ["since", "until", "unverified", "domain", "role"])]
    waiting: bool,
    /// Print JSON lines. `--from` reads either form
    #[arg(long)]
    json: bool,
}

pub async fn run(target: &Target<'_>, options: Options) -> Result<(), BoxError> {
    let time = LocalTime::of(target.env)?;
    // A blank search, as from an unset variable, would select everyone for a deletion.
    if options.search.as_deref().is_some_and(text::is_blank) {
        return Err("--search is blank; give it words, or leave it out".into());
    }
    let listed = if options.waiting {
        waiting::list(target, options.search.as_deref().map(Search::new), options.json, &time).await
    } else {
        list_accounts(target, filter(&options, &time)?, options.json, &time).await
    };
    match listed {
        Ok(count) => say(format!("{count} listed. {}", time.describe())),
        // The reader has seen enough, as `head` does.
        Err(error) if is_closed_pipe(&error) => {}
        Err(error) => return Err(format!("the list is incomplete: {error}").into()),
    }
    Ok(())
}

/// Returns how many accounts it has printed.
async fn list_accounts(
    target: &Target<'_>,
    admits: impl Fn(&Summary) -> bool,
    in_json: bool,
    time: &LocalTime,
) -> Result<usize, BoxError> {
    let mut count = 0;
    let print_if_admitted = |account: Summary| {
        if !admits(&account) {
            return Ok(());
        }
        if count == 0 && !in_json {
            print(row(LIST_HEADER))?;
        }
        count += 1;
        print(if in_json { as_json(&account) } else { as_row(&account, time) })
    };
    each_summary(&target.users, print_if_admitted).await?;
    Ok(count)
}

fn is_closed_pipe(error: &BoxError) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

fn filter(options: &Options, time: &LocalTime) -> Result<impl Fn(&Summary) -> bool, BoxError> {
    let search = options.search.as_deref().map(Query::new);
    let since = options.since.as_ref().map(|given| time.parse("--since", given, Edge::Start));
    let until = options.until.as_ref().map(|given| time.parse("--until", given, Edge::End));
    let (since, until) = (since.transpose()?, until.transpose()?);
    let domain = |text| MailDomain::parse(text).ok_or("--domain must be one such as example.com");
    let domain = options.domain.as_deref().map(domain).transpose()?;
    let role = options.role.as_deref().map(|text| Role::parse(&text.into())).transpose();
    let role = role.map_err(|_| "--role must be customer, moderator or admin")?;

    Ok(move |account: &Summary| {
        let created = account.created_at.parse::<Timestamp>().ok();
        since.is_none_or(|since| created.is_some_and(|at| since <= at))
            && until.is_none_or(|until| created.is_some_and(|at| at <= until))
            && !(options.unverified && account.is_email_verified)
            && domain.as_ref().is_none_or(|domain| domain.has(&account.email))
            && role.is_none_or(|role| role == account.role)
            && search.as_ref().is_none_or(|search| search.finds(account))
    })
}

/// The search's text, in each of the ways that it may be meant.
struct Query {
    person: Search,
    id: String,
    /// How the old backend would have stored it, if it is an address.
    rewritten: Option<Email>,
}

impl Query {
    fn new(text: &str) -> Self {
        let email =
            Email::parse_known(&text.into()).ok().filter(|email| !email.may_be_another_mailbox());
        Self {
            person: Search::new(text),
            id: text.trim().to_lowercase(),
            rewritten: email.and_then(|email| email.rewritten()),
        }
    }

    fn finds(&self, account: &Summary) -> bool {
        let name = full_name(account);
        let mut addresses = [&account.email].into_iter().chain(account.history.former_addresses());
        let is_found_at = |address: &Email| {
            self.person.finds(&name, address, &account.phone)
                || self.rewritten.as_ref() == Some(address)
        };
        self.id == account.id.as_str() || addresses.any(is_found_at)
    }
}

fn full_name(account: &Summary) -> String {
    account.first_name.followed_by(&account.last_name)
}

fn as_json(account: &Summary) -> String {
    let line = json!({
        "id": account.id,
        "email": account.email,
        "fullName": full_name(account),
        "createdAt": account.created_at,
        "isEmailVerified": account.is_email_verified,
        "role": account.role,
        "isActive": account.is_active,
        "lastLogin": account.last_login,
    });
    line.to_string()
}

fn as_row(account: &Summary, time: &LocalTime) -> String {
    let created = time.to_the_minute(Some(&account.created_at));
    let last_login = time.to_the_minute(account.last_login.as_deref());
    let verified = if account.is_email_verified { "yes" } else { "no" };
    row([
        account.id.as_str(),
        &as_cell(&account.email),
        &full_name(account),
        &created,
        verified,
        &last_login,
        account.role.as_str(),
        if account.is_active { "active" } else { "disabled" },
    ])
}

fn row([id, address, name, created, verified, last_login, role, state]: [&str; 8]) -> String {
    format!(
        "{id:24}  {address:32}  {name:24}  {created:16}  {verified:8}  {last_login:16}  {role:9}  {state}"
    )
}

//! `stats`: counts accounts by the day on which they were created, and names the commonest mail
//! domains. Deleted accounts are not counted.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use clap::Args;
use jiff::ToSpan;

use super::local_time::LocalTime;
use super::target::Target;
use crate::config::BoxError;
use crate::domain::codes::waiting::Waiting;
use crate::domain::user::Provider;
use crate::telemetry::{print, say};
use crate::tools::transfer::scan::{Summary, each_summary, each_waiting};

const DOMAINS_SHOWN: usize = 5;

#[derive(Args)]
pub struct Options {
    /// How many days to show, today included
    #[arg(long, default_value_t = 14, value_parser = clap::value_parser!(u16).range(1..=3660))]
    days: u16,
}

#[derive(Default)]
struct Count {
    local: u64,
    google: u64,
    verified: u64,
}

pub async fn run(target: &Target<'_>, Options { days }: Options) -> Result<(), BoxError> {
    let time = LocalTime::of(target.env)?;
    let dates = time.now.date().series((-1).day()).take(days.into());
    let mut by_day: BTreeMap<_, _> = dates.map(|date| (date, Count::default())).collect();
    let (mut these_days, mut all) = (Count::default(), Count::default());
    let mut domains = Domains::default();
    let count = |account: Summary| {
        all.add(&account);
        let date = time.of_stored(&account.created_at).map(|at| at.date());
        if let Some(day) = date.and_then(|date| by_day.get_mut(&date)) {
            day.add(&account);
            these_days.add(&account);
            domains.add(account.email.as_str());
        }
        Ok(())
    };
    each_summary(&target.users, count).await?;

    let mut lines =
        vec![time.describe(), row("created", ["accounts", "local", "google", "verified"])];
    lines.extend(by_day.iter().map(|(date, count)| count.row(&date.to_string())));
    lines.extend([these_days.row("these days"), all.row("all time")]);
    lines.extend(domains.commonest("accounts of these days"));
    match of_waiting_registrations(target).await {
        Ok(domains) => lines.extend(domains.commonest("registrations that wait for their code")),
        Err(why) => say(format!("warning: waiting registrations are not shown: {why}")),
    }
    Ok(print(lines.join("\n"))?)
}

async fn of_waiting_registrations(target: &Target<'_>) -> Result<Domains, BoxError> {
    let (state, mut domains) = (target.state()?, Domains::default());
    let count = |waiting: Waiting| {
        if !waiting.sign_ups.is_empty() {
            domains.add(waiting.email.as_str());
        }
        Ok(())
    };
    each_waiting(&state, count).await?;
    Ok(domains)
}

#[derive(Default)]
struct Domains {
    counts: BTreeMap<String, u64>,
}

impl Domains {
    fn add(&mut self, address: &str) {
        let (_, domain) = address.split_once('@').unwrap_or_default();
        *self.counts.entry(domain.to_owned()).or_default() += 1;
    }

    fn commonest(self, of: &str) -> Vec<String> {
        let mut counts = Vec::from_iter(self.counts);
        counts.sort_by_key(|(_, count)| Reverse(*count));
        let total: u64 = counts.iter().map(|(_, count)| count).sum();
        let rows = counts
            .iter()
            .take(DOMAINS_SHOWN)
            .map(|(domain, count)| format!("{count:>8}  {domain}"));
        [format!("\nThe commonest domains of {total} {of}:")].into_iter().chain(rows).collect()
    }
}

impl Count {
    fn add(&mut self, account: &Summary) {
        match account.provider {
            Provider::Local => self.local += 1,
            Provider::Google => self.google += 1,
        }
        self.verified += u64::from(account.is_email_verified);
    }

    fn row(&self, title: &str) -> String {
        row(title, [self.local + self.google, self.local, self.google, self.verified])
    }
}

fn row(title: &str, [accounts, local, google, verified]: [impl std::fmt::Display; 4]) -> String {
    format!("{title:10}  {accounts:>8}  {local:>8}  {google:>8}  {verified:>8}")
}

//! `stats`: counts accounts by the day on which they were created. Deleted ones are not counted.

use std::collections::BTreeMap;

use clap::Args;
use jiff::ToSpan;

use super::local_time::LocalTime;
use super::target;
use crate::config::{Env, StartError};
use crate::domain::user::Provider;
use crate::store::Summary;
use crate::telemetry::print;
use crate::tools::transfer::writer::each_summary;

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

pub async fn run(env: &Env, Options { days }: Options) -> Result<(), StartError> {
    let time = LocalTime::of(env)?;
    let dates = time.now.date().series((-1).day()).take(days.into());
    let mut by_day: BTreeMap<_, _> = dates.map(|date| (date, Count::default())).collect();
    let (mut these_days, mut all) = (Count::default(), Count::default());
    each_summary(&target::users(env).await?, |account| {
        all.add(&account);
        if let Some(day) =
            time.of_stored(&account.created_at).and_then(|at| by_day.get_mut(&at.date()))
        {
            day.add(&account);
            these_days.add(&account);
        }
        Ok::<_, StartError>(())
    })
    .await?;

    let mut lines =
        vec![time.describe(), row("created", ["accounts", "local", "google", "verified"])];
    lines.extend(by_day.iter().map(|(date, count)| count.row(&date.to_string())));
    lines.extend([these_days.row("these days"), all.row("all time")]);
    Ok(print(lines.join("\n"))?)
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

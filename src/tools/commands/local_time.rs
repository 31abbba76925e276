//! The operator's time zone, in which `list` and `stats` read and show dates.

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::config::{BoxError, Env};

const FORMS: &str = "must be a date (2027-01-15), a time (2027-01-15T08:00, or 08:00 for today) or a span back from now (24h)";

#[derive(Clone, Copy)]
pub enum Edge {
    Start,
    End,
}

pub struct LocalTime {
    pub now: ZonedDateTime,
}

impl LocalTime {
    pub fn of(env: &Env) -> Result<Self, BoxError> {
        let zone = match (TimeZone::try_system(), env.get("TZ")) {
            (Ok(zone), _) => zone,
            (Err(_), None) => TimeZone::UTC,
            (Err(_), Some(_)) => {
                return Err("TZ must name a time zone, such as America/Bogota".into());
            }
        };
        Ok(Self { now: Timestamp::now().to_zoned_datetime(zone) })
    }

    /// A stored time for a table's cell, or a dash for none.
    pub fn to_the_minute(&self, stored: Option<&str>) -> String {
        match stored.and_then(|stored| self.of_stored(stored)) {
            Some(at) => at.strftime("%Y-%m-%d %H:%M").to_string(),
            None => "-".to_owned(),
        }
    }

    pub fn describe(&self) -> String {
        let name = self.now.time_zone().iana_name().unwrap_or("local time");
        format!("Dates are in {name} (UTC{}). Set TZ for another zone.", self.now.strftime("%:z"))
    }

    /// A stored timestamp. An imported account may have none that reads.
    pub fn of_stored(&self, timestamp: &str) -> Option<ZonedDateTime> {
        Some(timestamp.parse::<Timestamp>().ok()?.to_zoned_datetime(self.now.time_zone().clone()))
    }

    /// The moment that an option names. A bare date stands for that `edge` of its day.
    pub fn parse(&self, option: &str, text: &str, edge: Edge) -> Result<Timestamp, String> {
        let text = text.trim();
        let moment = |civil: DateTime| self.now.time_zone().to_timestamp(civil).ok();
        let local = || match (text.contains(':'), text.parse::<DateTime>(), edge) {
            (false, day, Edge::Start) => moment(day.ok()?),
            // A day's last hour can come twice, so it ends where the next begins.
            (false, day, Edge::End) => {
                moment(day.ok()?.tomorrow().ok()?)?.checked_sub(Duration::from_nanos(1)).ok()
            }
            (true, Ok(civil), _) => moment(civil),
            (true, Err(_), _) => moment(self.now.date().to_datetime(text.parse().ok()?)),
        };
        let ago = || self.now.timestamp().checked_sub(humantime::parse_duration(text).ok()?).ok();
        text.parse().ok().or_else(local).or_else(ago).ok_or(format!("{option} {FORMS}"))
    }
}

//! Cases with known answers, and seeded comparisons with the references in `check.rs`.

mod forms;
mod pieces;
mod values;

use std::time::SystemTime;

use jiff::Timestamp;

use super::{TimeOptions, Zone, check};

/// Zones are POSIX rules, which need no database.
const PARIS: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
/// The clocks change at midnight, and summer runs over New Year.
const SAO_PAULO: &str = "<-03>3<-02>,M10.3.0/0,M2.3.0/0";

fn instant(text: &str) -> SystemTime {
    text.parse::<Timestamp>().unwrap().try_into().unwrap()
}

fn shown(time: SystemTime) -> String {
    Timestamp::try_from(time).unwrap().to_string()
}

fn in_zone(zone: &str) -> TimeOptions {
    TimeOptions { zone: Zone::new(zone).unwrap(), ..TimeOptions::default() }
}

/// The time of a line in UTC, or "none".
fn time_of(line: &str, options: &TimeOptions, mtime: &str) -> String {
    check::line(line.as_bytes(), options, instant(mtime)).map_or("none".into(), shown)
}

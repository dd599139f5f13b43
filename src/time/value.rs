//! The ends of a range, as a user writes them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::AmbiguousOffset;

use super::Zone;
use super::forms::Reader;
use super::stamp::{Kind, SECONDS, Time, civil};
use crate::error::{Error, Result};

const FORMS: &str = "use a date (2026-03-01), a date and time with an optional zone \
    (2026-03-01 10:00, 2026-03-01T10:00:00+01:00), @SECONDS, now, today, yesterday, \
    or a span back from now in s, m, h, d or w (-2h, -1h30m)";

/// Reads a value of `--since` or `--until`.
///
/// | form | examples |
/// | --- | --- |
/// | the start of a day in `zone` | `2026-03-01`, `today`, `yesterday` |
/// | a time in `zone`, or in the zone given | `2026-03-01 10:00`, `2026-03-01T10:00:00.5+01:00` |
/// | Unix seconds | `@1772359200` |
/// | a span back from `now` | `now`, `-2h`, `-1h30m` |
///
/// Anything else is [`Error::InvalidOption`], with a message that shows the forms. So is a time
/// that a change of the clocks in `zone` skips or repeats.
pub fn parse(value: &str, zone: &Zone, now: SystemTime) -> Result<SystemTime> {
    let refuse =
        |cause: &str| Error::InvalidOption(format!("invalid time {value:?}: {cause}{FORMS}"));
    let text = value.trim_ascii();
    let today = || Some(zone.rules().to_datetime(Timestamp::try_from(now).ok()?).date());
    let mut reader = Reader(text.as_bytes());
    let time = if text.eq_ignore_ascii_case("now") {
        Some(now)
    } else if text.eq_ignore_ascii_case("today") {
        today().and_then(|day| start_of(day, zone))
    } else if text.eq_ignore_ascii_case("yesterday") {
        today().and_then(|day| start_of(day.yesterday().ok()?, zone))
    } else if let Some(seconds) = text.strip_prefix('@') {
        unix_time(seconds)
    } else if let Some(back) = text.strip_prefix('-') {
        span(back).and_then(|back| now.checked_sub(back))
    } else if text.len() == "2026-03-01".len() {
        reader.iso_date().and_then(|seconds| start_of(civil(seconds).date(), zone))
    } else if let Some(stamp) = reader.iso().filter(|_| reader.0.is_empty()) {
        let offset = match stamp.kind {
            Kind::Instant => 0,
            _ => only_offset(stamp.seconds, zone).map_err(|cause| refuse(&cause))?,
        };
        Time { seconds: stamp.seconds - offset, nanos: stamp.nanos }.to_system()
    } else {
        None
    };
    time.filter(|&time| SECONDS.contains(&Time::from(time).seconds)).ok_or_else(|| refuse(""))
}

/// The first instant of `day`, which is not 00:00 where the clocks skip that.
fn start_of(day: Date, zone: &Zone) -> Option<SystemTime> {
    day.to_zoned_datetime(zone.rules()).ok()?.timestamp().try_into().ok()
}

/// The offset of a `local` time, or why it has no single one.
fn only_offset(local: i64, zone: &Zone) -> Result<i64, String> {
    let (verb, before, after) = match zone.rules().to_ambiguous_timestamp(civil(local)).offset() {
        AmbiguousOffset::Unambiguous { offset } => return Ok(offset.seconds().into()),
        AmbiguousOffset::Gap { before, after } => ("skip", before, after),
        AmbiguousOffset::Fold { before, after } => ("repeat", before, after),
    };
    Err(format!("the clocks {verb} it, so end it with {before} or {after}; "))
}

/// `1772359200`, `1772359200.5` or `-1`.
fn unix_time(text: &str) -> Option<SystemTime> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, "0"));
    let (len, nanos) = Reader(fraction.as_bytes()).decimals();
    if whole.starts_with('+') || len == 0 || len < fraction.len() {
        return None;
    }
    let distance = Duration::new(whole.parse().ok()?, nanos);
    match text.starts_with('-') {
        true => UNIX_EPOCH.checked_sub(distance),
        false => UNIX_EPOCH.checked_add(distance),
    }
}

/// `2h`, `1h30m` or `2 days`. Months and years have no fixed length, so `M` and `y` are no units.
fn span(mut text: &str) -> Option<Duration> {
    let mut total = 0_u64;
    loop {
        let (count, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let rest = rest.trim_ascii_start();
        let (unit, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
        let seconds = match unit {
            "s" | "sec" | "secs" | "second" | "seconds" => 1,
            "m" | "min" | "mins" | "minute" | "minutes" => 60,
            "h" | "hr" | "hrs" | "hour" | "hours" => 3600,
            "d" | "day" | "days" => 24 * 3600,
            "w" | "week" | "weeks" => 7 * 24 * 3600,
            _ => return None,
        };
        total = total.checked_add(count.parse::<u64>().ok()?.checked_mul(seconds)?)?;
        text = rest.trim_ascii_start();
        if text.is_empty() {
            return Some(Duration::from_secs(total));
        }
    }
}

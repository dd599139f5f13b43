//! Timestamps in a form that the user gives.

use std::sync::Arc;

use jiff::civil::date;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;

use super::stamp::{Kind, SECONDS, Stamp, midnight, yearless_midnight};
use crate::error::{Error, Result};

/// A form of timestamp in the notation of strftime, such as `%d.%m.%Y %H:%M:%S`.
#[derive(Clone, Debug)]
pub struct TimeFormat {
    format: Arc<str>,
    /// The format's first byte as it prints one time. It shows what a timestamp can start with.
    sample: u8,
    /// The format starts with a conversion, and not with literal text.
    starts_open: bool,
}

impl TimeFormat {
    /// Checks that `format` can be read, and that it gives a month and a day or a Unix time.
    pub fn new(format: &str) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::InvalidOption(format!(
                "invalid time format {format:?}: {cause}; an example is \"%d.%m.%Y %H:%M:%S\""
            ))
        };
        // A format works if it reads back a time that it has printed.
        let trimmed = format.trim_ascii();
        let time = date(2026, 11, 22).at(22, 33, 44, 123_456_789).to_zoned_datetime(TimeZone::UTC);
        let printed = time.and_then(|time| strtime::format(trimmed, &time));
        let printed = printed.map_err(|error| refuse(&error))?;
        let parts = strtime::parse(trimmed, &printed).map_err(|error| refuse(&error))?;
        match (printed.trim_ascii().bytes().next(), stamp_of(parts)) {
            (Some(sample), Some(_)) => {
                Ok(Self { format: trimmed.into(), sample, starts_open: trimmed.starts_with('%') })
            }
            _ => Err(refuse(&"it needs %s, or a month and a day; and with a zone, a year")),
        }
    }

    /// The first timestamp of this form in `line`.
    pub(super) fn first(&self, line: &[u8]) -> Option<Stamp> {
        (0..line.len()).filter(|&start| self.may_start(line, start)).find_map(|start| {
            let (parts, len) = BrokenDownTime::parse_prefix(&*self.format, &line[start..]).ok()?;
            let stamp = stamp_of(parts).filter(|_| !splits_run(line, start + len, is_digit))?;
            // With nothing before it, `%s` would take any count or id for a time in 1970.
            (!self.format.starts_with("%s") || stamp.seconds >= 100_000_000).then_some(stamp)
        })
    }

    /// Whether a timestamp can start at `start`. It does not start inside a number or a word.
    fn may_start(&self, line: &[u8], start: usize) -> bool {
        let byte = line[start];
        let fits = |class: fn(u8) -> bool| match self.starts_open {
            true => class(byte) && !splits_run(line, start, class),
            false => byte == self.sample && !splits_run(line, start, class),
        };
        match self.sample {
            b'0'..=b'9' => fits(is_digit),
            b'A'..=b'Z' | b'a'..=b'z' => fits(|byte| byte.is_ascii_alphabetic()),
            b'+' if self.starts_open => matches!(byte, b'+' | b'-'),
            _ => byte == self.sample,
        }
    }
}

fn is_digit(byte: u8) -> bool {
    byte.is_ascii_digit()
}

/// Whether the bytes on both sides of `place` are in `class`.
fn splits_run(line: &[u8], place: usize, class: fn(u8) -> bool) -> bool {
    place > 0 && class(line[place - 1]) && line.get(place).is_some_and(|&byte| class(byte))
}

/// The timestamp that the parsed `parts` make, if they are enough and the day exists.
fn stamp_of(mut parts: BrokenDownTime) -> Option<Stamp> {
    let nanos = parts.subsec_nanosecond().unwrap_or(0).unsigned_abs();
    if parts.day().is_some() {
        // As in the known forms, the weekday need not fit the date.
        parts.set_weekday(None);
    }
    let instant = |seconds| {
        SECONDS.contains(&seconds).then_some(Stamp { kind: Kind::Instant, seconds, nanos })
    };
    if let Some(timestamp) = parts.timestamp() {
        return instant(timestamp.as_second());
    }
    let time = parts.to_time().ok()?;
    let seconds = time.duration_since(jiff::civil::Time::midnight()).as_secs();
    let zoned = parts.offset().is_some() || parts.iana_time_zone().is_some();
    if parts.year().is_none() && parts.iso_week_year().is_none() {
        let seconds = yearless_midnight(parts.month()?, parts.day()?)? + seconds;
        return (!zoned).then_some(Stamp { kind: Kind::Yearless, seconds, nanos });
    }
    let day = parts.to_date().ok()?;
    let seconds = midnight(day.year(), day.month(), day.day())? + seconds;
    match parts.offset() {
        Some(offset) => instant(seconds - i64::from(offset.seconds())),
        None if zoned => {
            let whole = day.at(time.hour(), time.minute(), time.second(), 0);
            let zone = TimeZone::get(parts.iana_time_zone()?).ok()?;
            instant(zone.to_timestamp(whole).ok()?.as_second())
        }
        None => Some(Stamp { kind: Kind::Local, seconds, nanos }),
    }
}

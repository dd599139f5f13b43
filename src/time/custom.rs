//! Timestamps in a form that the user gives.

use std::sync::Arc;

use jiff::civil::date;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::{Offset, TimeZone};

use super::stamp::{Kind, Name, SECONDS, Stamp, midnight, yearless_midnight};
use crate::error::{Error, Result};

/// A form of timestamp in the notation of strftime, such as `%d.%m.%Y %H:%M:%S`.
#[derive(Clone, Debug)]
pub struct TimeFormat {
    /// The format. If it has an offset, there is a spelling of it for each way to write one.
    spellings: Arc<[String]>,
    /// The format's first byte as it prints one time. It shows what a timestamp can start with.
    sample: u8,
    /// The format starts with a conversion, and not with literal text.
    starts_open: bool,
}

/// How a spelling has the offset of UTC.
const ZULU: &str = "Z";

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
        let halves = trimmed.split_once("%z").or(trimmed.split_once("%:z"));
        let spellings = match halves.filter(|(before, _)| !before.ends_with('%')) {
            Some((before, after)) => {
                ["%z", "%:::z", ZULU].map(|it| [before, it, after].concat()).into()
            }
            None => [trimmed.into()].into(),
        };
        match (printed.trim_ascii().bytes().next(), stamp_of(parts)) {
            (Some(sample), Some(_)) => {
                Ok(Self { spellings, sample, starts_open: trimmed.starts_with('%') })
            }
            _ => Err(refuse(&"it needs %s, or a month and a day; and with a zone, a year")),
        }
    }

    /// The first timestamp of this form in `line`.
    pub(super) fn first(&self, line: &[u8]) -> Option<Stamp> {
        let mut starts = (0..line.len()).filter(|&start| self.may_start(line, start));
        starts.find_map(|start| self.read(&line[start..])).map(|(stamp, _)| stamp)
    }

    /// The timestamp of this form that `text` starts with, and its length.
    pub(super) fn read(&self, text: &[u8]) -> Option<(Stamp, usize)> {
        self.spellings.iter().enumerate().find_map(|(index, spelling)| {
            let (mut parts, len) = BrokenDownTime::parse_prefix(spelling, text).ok()?;
            if index == 2 {
                parts.set_offset(Some(Offset::UTC));
            }
            let is_unix = parts.timestamp().is_some();
            let stamp = stamp_of(parts).filter(|_| !splits_run(text, len, is_digit))?;
            // `%s` must not take an account's number for a time, nor with nothing before it a count.
            let is_bare = spelling.starts_with("%s");
            let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let is_likely = stamp.seconds.abs() < 10_000_000_000
                && (!is_bare || (stamp.seconds >= 100_000_000 && digits <= 10));
            (!is_unix || is_likely).then_some((Stamp { name: Name::Custom, ..stamp }, len))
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

/// The forms that fit the most lines of `sample`, among those that are not known because the order
/// of day, month and year varies.
pub(crate) fn guess_formats(sample: &[u8]) -> Vec<String> {
    const DATES: [&str; 5] = ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"];
    /// These are too rare, or too like other numbers, to be read unasked.
    const OTHERS: [&str; 8] = [
        "%y%m%d %H%M%S",
        "%Y/%m/%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%d-%H.%M.%S",
        "%B %d, %Y %I:%M:%S %p",
        "%d %B %Y %H:%M:%S",
        "%m.%d %H:%M:%S",
        "%d.%m %H:%M:%S",
    ];
    const CLOCKS: [&str; 6] =
        [" %I:%M:%S %p", ", %I:%M:%S %p", " %H:%M:%S", ", %H:%M:%S", " %I:%M %p", " %H:%M"];
    let fitting = |formats: Vec<String>| {
        let count = |format: &String| {
            let format = TimeFormat::new(format).ok()?;
            Some(sample.split(|&byte| byte == b'\n').filter_map(|line| format.first(line)).count())
        };
        let counts: Vec<usize> = formats.iter().map(|format| count(format).unwrap_or(0)).collect();
        let most = counts.iter().copied().max().filter(|&most| most > 0)?;
        Some(formats.into_iter().zip(counts).filter(|it| it.1 == most).map(|it| it.0).collect())
    };
    let with_clock = |clock: &str| {
        let dates =
            ["/", ".", "-"].into_iter().flat_map(|mark| DATES.map(|date| date.replace('/', mark)));
        fitting(dates.map(|date| date + clock).collect())
    };
    CLOCKS
        .into_iter()
        .find_map(with_clock)
        .or_else(|| fitting(OTHERS.map(String::from).into()))
        .unwrap_or_default()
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
    let instant =
        |seconds| SECONDS.contains(&seconds).then_some(Stamp::new(Kind::Instant, seconds, nanos));
    if let Some(timestamp) = parts.timestamp() {
        return instant(timestamp.as_second());
    }
    let time = parts.to_time().ok()?;
    let seconds = time.duration_since(jiff::civil::Time::midnight()).as_secs();
    let zoned = parts.offset().is_some() || parts.iana_time_zone().is_some();
    if parts.year().is_none() && parts.iso_week_year().is_none() {
        let seconds = yearless_midnight(parts.month()?.into(), parts.day()?.into())? + seconds;
        return (!zoned).then_some(Stamp::new(Kind::Yearless, seconds, nanos));
    }
    let day = parts.to_date().ok()?;
    let seconds = midnight(day.year().into(), day.month().into(), day.day().into())? + seconds;
    match parts.offset() {
        Some(offset) => instant(seconds - i64::from(offset.seconds())),
        None if zoned => {
            let whole = day.at(time.hour(), time.minute(), time.second(), 0);
            let zone = TimeZone::get(parts.iana_time_zone()?).ok()?;
            instant(zone.to_timestamp(whole).ok()?.as_second())
        }
        None => Some(Stamp::new(Kind::Local, seconds, nanos)),
    }
}

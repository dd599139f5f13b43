//! Spans of time, as a zone's calendar has them.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use jiff::civil::{Date, DateTime, Time, date};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::error::Error;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// A Monday, so that spans of seven days are weeks.
const FIRST_DAY: Date = date(1970, 1, 5);

/// The length of the spans of a histogram: `auto`, or a number and a unit, such as `10m`.
///
/// The units are `s`, `m`, `h`, `d`, `w`, `mo` and `y`. Spans shorter than a day start anew at each
/// midnight, and weeks start on Monday.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span(pub(super) Option<Length>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Length {
    /// Less than a day.
    Seconds(i64),
    Days(i64),
    Months(i64),
}

/// The lengths that `auto` picks from. Each span is made of whole spans of the length before.
pub(super) const LADDER: [Length; 15] = {
    use Length::*;
    [
        Seconds(1),
        Seconds(5),
        Seconds(30),
        Seconds(60),
        Seconds(300),
        Seconds(600),
        Seconds(1800),
        Seconds(HOUR),
        Seconds(3 * HOUR),
        Seconds(12 * HOUR),
        Days(1),
        Months(1),
        Months(12),
        Months(120),
        Months(2400),
    ]
};

impl Span {
    /// The shortest of some round lengths that gives no more than 50 spans.
    pub const AUTO: Self = Self(None);
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (number, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let count = if number.is_empty() { Some(1) } else { number.parse().ok() };
        let of_seconds = |seconds: i64| match seconds {
            ..DAY => Some(Length::Seconds(seconds)),
            _ => (seconds % DAY == 0).then_some(Length::Days(seconds / DAY)),
        };
        let length = count.filter(|count| (1..1_000_000).contains(count)).and_then(|count| {
            match unit.trim() {
                "s" | "sec" | "second" | "seconds" => of_seconds(count),
                "m" | "min" | "minute" | "minutes" => of_seconds(count * 60),
                "h" | "hour" | "hours" => of_seconds(count * HOUR),
                "d" | "day" | "days" => Some(Length::Days(count)),
                "w" | "week" | "weeks" => Some(Length::Days(count * 7)),
                "mo" | "month" | "months" => Some(Length::Months(count)),
                "y" | "year" | "years" => Some(Length::Months(count * 12)),
                _ => None,
            }
        });
        let advice = "give auto, or a length such as 30s, 10m, 1h, 1d, 1w or 1mo; a day or more takes whole days";
        match length {
            None if text != "auto" => {
                Err(Error::InvalidOption(format!("bad span '{text}': {advice}")))
            }
            length => Ok(Self(length)),
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            None => out.write_str("auto"),
            Some(Length::Seconds(seconds)) if seconds % HOUR == 0 => {
                write!(out, "{}h", seconds / HOUR)
            }
            Some(Length::Seconds(seconds)) if seconds % 60 == 0 => write!(out, "{}m", seconds / 60),
            Some(Length::Seconds(seconds)) => write!(out, "{seconds}s"),
            Some(Length::Days(days)) => write!(out, "{days}d"),
            Some(Length::Months(months)) if months % 12 == 0 => write!(out, "{}y", months / 12),
            Some(Length::Months(months)) => write!(out, "{months}mo"),
        }
    }
}

/// Spans of one length in one zone. Instants are whole seconds since 1970.
#[derive(Clone, Debug)]
pub(crate) struct Calendar {
    pub(super) zone: TimeZone,
    pub(super) length: Length,
}

impl Calendar {
    /// The start of the span that holds `time`.
    pub fn start_of(&self, time: i64) -> i64 {
        self.try_start_of(time).unwrap_or(time).min(time)
    }

    fn try_start_of(&self, time: i64) -> Option<i64> {
        let local = self.zone.to_datetime(Timestamp::from_second(time).ok()?);
        let start = match self.length {
            Length::Seconds(len) => {
                let into = local.time().duration_since(Time::MIN).as_secs() % len;
                // An hour that the clock repeats has spans of its own.
                if len <= HOUR {
                    return Some(time - into);
                }
                local.checked_sub(SignedDuration::from_secs(into)).ok()?
            }
            Length::Days(len) => {
                let into = (local.date().duration_since(FIRST_DAY).as_secs() / DAY).rem_euclid(len);
                local.date().checked_sub(SignedDuration::from_secs(into * DAY)).ok()?.into()
            }
            Length::Months(len) => {
                let month = i64::from(local.year()) * 12 + i64::from(local.month()) - 1;
                let month = month - month.rem_euclid(len);
                Date::new((month / 12) as i16, (month % 12) as i8 + 1, 1).ok()?.into()
            }
        };
        self.first_instant(start)
    }

    /// The first instant at which the clock shows `local`, or has jumped past it.
    fn first_instant(&self, local: DateTime) -> Option<i64> {
        let instants = self.zone.to_ambiguous_timestamp(local);
        let is_skipped = matches!(instants.offset(), AmbiguousOffset::Gap { .. });
        let earlier = instants.earlier().ok()?;
        Some(
            if is_skipped { self.zone.following(earlier).next()?.timestamp() } else { earlier }
                .as_second(),
        )
    }

    /// The start of the span after the one that starts at `start`.
    pub(super) fn next(&self, start: i64) -> i64 {
        let (len, step) = match self.length {
            Length::Seconds(seconds) => (seconds, seconds.min(HOUR / 2)),
            Length::Days(days) => (days * DAY, HOUR / 2),
            Length::Months(months) => (months * 28 * DAY, DAY),
        };
        let mut later = start + len;
        while self.start_of(later) <= start {
            later += step;
        }
        // A span is short if midnight or a change of the clock ends it, so one may have been passed.
        let mut next = self.start_of(later);
        while self.start_of(next - 1) > start {
            next = self.start_of(next - 1);
        }
        next
    }

    /// The span that holds `time`.
    pub fn span_of(&self, time: i64) -> Range<i64> {
        let start = self.start_of(time);
        start..self.next(start)
    }

    /// The starts of the spans from the one that holds `first` to the one that holds `last`.
    pub(super) fn starts(&self, first: i64, last: i64) -> impl Iterator<Item = i64> {
        let starts =
            std::iter::successors(Some(self.start_of(first)), |&start| Some(self.next(start)));
        starts.take_while(move |&start| start <= last)
    }
}

//! Timestamps as they are written, instants, and the calendar that both are counted in.

use std::ops::RangeInclusive;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

/// The seconds in a day.
pub(super) const DAY: i64 = 86_400;
/// The nanoseconds in a second.
pub(super) const NANOS: u32 = 1_000_000_000;
/// The years that a timestamp may name. Years 1 and 9999 are left out, as they stand for "never".
pub(super) const YEARS: RangeInclusive<i16> = 1000..=9998;
/// The seconds since 1970 that a timestamp in [`YEARS`] can have, with two days to spare for zones.
pub(super) const SECONDS: RangeInclusive<i64> = -30_610_396_800..=253_370_937_600;
/// The leap year in which timestamps without a year are counted.
const LEAP_YEAR: i16 = 1972;

/// An instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time {
    /// Whole seconds since 1970-01-01 00:00 UTC, rounded down.
    pub seconds: i64,
    pub nanos: u32,
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let nanos = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self {
            seconds: nanos.div_euclid(NANOS.into()) as i64,
            nanos: nanos.rem_euclid(NANOS.into()) as u32,
        }
    }
}

impl Time {
    /// The same instant, unless the platform cannot hold it. Unix can hold every line's time.
    pub fn to_system(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let whole = match self.seconds {
            0.. => UNIX_EPOCH.checked_add(whole),
            _ => UNIX_EPOCH.checked_sub(whole),
        };
        whole?.checked_add(Duration::from_nanos(self.nanos.into()))
    }
}

/// How much a timestamp says, and so what its seconds are counted from. Archives store the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// It names its zone, or is a Unix time. Seconds count from 1970-01-01 00:00 UTC.
    Instant = 0,
    /// It has no zone. Seconds count from 1970-01-01 00:00 on a clock that is never changed.
    Local = 1,
    /// It has no zone and no year. Seconds count from 1 January 00:00 of a leap year.
    Yearless = 2,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Instant, Self::Local, Self::Yearless];
}

/// A timestamp as it is written, which depends on no zone and no mtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(super) kind: Kind,
    pub(super) seconds: i64,
    pub(super) nanos: u32,
}

/// The seconds from the start of 1970 to the start of a day, if there is such a day in [`YEARS`].
#[inline]
pub(super) fn midnight(year: i16, month: i8, day: i8) -> Option<i64> {
    let day = Date::new(year, month, day).ok().filter(|_| YEARS.contains(&year))?;
    Some(day.duration_since(date(1970, 1, 1)).as_secs())
}

/// The seconds from the start of a leap year to the start of a day in it, if there is such a day.
#[inline]
pub(super) fn yearless_midnight(month: i8, day: i8) -> Option<i64> {
    Some(i64::from(Date::new(LEAP_YEAR, month, day).ok()?.day_of_year() - 1) * DAY)
}

/// The date and time that are `seconds` after the start of 1970, or the nearest that there are.
pub(super) fn civil(seconds: i64) -> DateTime {
    date(1970, 1, 1).at(0, 0, 0, 0).saturating_add(SignedDuration::from_secs(seconds))
}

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
pub(super) const YEARS: RangeInclusive<i64> = 1000..=9998;
/// The seconds since 1970 that a timestamp in [`YEARS`] can have, with two days to spare for zones.
pub(super) const SECONDS: RangeInclusive<i64> = -30_610_396_800..=253_370_937_600;
/// The leap year in which timestamps without a year are counted.
const LEAP_YEAR: i64 = 1972;
/// The seconds from the start of a leap year to the start of 29 February.
pub(super) const LEAP_DAY: i64 = 59 * DAY;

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

/// How sure it is that a timestamp is its line's own. One counts unless an earlier line of its
/// member has one of a higher rank. Archives store the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// It is in a line that starts with a blank.
    Indented = 0,
    /// It may be part of a message.
    Loose = 1,
    /// It leads its line, or is the value of its record's key for the time.
    Firm = 2,
}

impl Rank {
    pub(super) const ALL: [Self; 3] = [Self::Indented, Self::Loose, Self::Firm];
}

/// What else has to be known of a timestamp's zone or form. Archives store the first five numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Name {
    None = 0,
    /// These abbreviations have several meanings, so the zone of the search has to settle them.
    Cst = 1,
    Cdt = 2,
    Ist = 3,
    Pst = 4,
    /// It names a place, which was looked up in this machine's database of zones.
    Place,
    /// It is in the form that the user gave.
    Custom,
}

impl Name {
    pub const STORED: [Self; 5] = [Self::None, Self::Cst, Self::Cdt, Self::Ist, Self::Pst];

    pub fn of(abbreviation: &[u8]) -> Option<Self> {
        Self::STORED
            .into_iter()
            .find(|name| name.abbreviation().is_some_and(|it| it.as_bytes() == abbreviation))
    }

    pub fn abbreviation(self) -> Option<&'static str> {
        ["CST", "CDT", "IST", "PST"].get((self as usize).wrapping_sub(1)).copied()
    }
}

/// A timestamp as it is written, which depends on no zone and no mtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(super) kind: Kind,
    pub rank: Rank,
    pub(super) name: Name,
    pub(super) seconds: i64,
    pub(super) nanos: u32,
}

impl Stamp {
    pub(super) const LEAP_DAY: Self = Self::new(Kind::Yearless, LEAP_DAY, 0);

    /// A firm timestamp.
    pub(super) const fn new(kind: Kind, seconds: i64, nanos: u32) -> Self {
        Self { kind, rank: Rank::Firm, name: Name::None, seconds, nanos }
    }

    /// Whether it counts whatever comes before it.
    pub fn is_firm(&self) -> bool {
        self.rank == Rank::Firm
    }

    pub(super) fn is_leap_day(&self) -> bool {
        self.kind == Kind::Yearless && (LEAP_DAY..LEAP_DAY + DAY).contains(&self.seconds)
    }

    /// The timestamp that counts after some text that leaves `earlier`, and more that alone would
    /// leave `later`.
    #[inline]
    pub fn then(earlier: Option<Self>, later: Option<Self>) -> Option<Self> {
        if earlier.map(|it| it.rank) > later.map(|it| it.rank) { earlier } else { later }
    }
}

/// The least and the greatest of some numbers of seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub least: i64,
    pub greatest: i64,
}

impl Bounds {
    /// The bounds of no numbers.
    pub const EMPTY: Self = Self { least: i64::MAX, greatest: i64::MIN };

    pub fn of(seconds: i64) -> Self {
        Self { least: seconds, greatest: seconds }
    }

    pub fn is_empty(self) -> bool {
        self.least > self.greatest
    }

    pub fn union(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }

    /// Its ends as instants, if it has any.
    pub fn instants(self) -> Option<RangeInclusive<SystemTime>> {
        let instant = |seconds| Time { seconds, nanos: 0 }.to_system();
        (!self.is_empty()).then(|| Some(instant(self.least)?..=instant(self.greatest)?))?
    }
}

/// The seconds from the start of 1970 to the start of a day, if there is such a day in [`YEARS`].
/// The month and the day have two digits at most.
#[inline]
pub(super) fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let day =
        YEARS.contains(&year).then(|| Date::new(year as i16, month as i8, day as i8).ok())??;
    Some(day.duration_since(date(1970, 1, 1)).as_secs())
}

/// The seconds from the start of a leap year to the start of a day in it, if there is such a day.
#[inline]
pub(super) fn yearless_midnight(month: i64, day: i64) -> Option<i64> {
    Some(midnight(LEAP_YEAR, month, day)? - (LEAP_YEAR - 1970) * 365 * DAY)
}

/// The date and time that are `seconds` after the start of 1970, or the nearest that there are.
pub(super) fn civil(seconds: i64) -> DateTime {
    date(1970, 1, 1).at(0, 0, 0, 0).saturating_add(SignedDuration::from_secs(seconds))
}

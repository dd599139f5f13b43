//! From timestamps as written to instants, by the zone of the search and the mtime of the member.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::piece::Bounds;
use super::stamp::{DAY, Kind, Stamp, Time, civil, midnight};

/// No zone is further than this from UTC, in seconds.
const MAX_OFFSET: i64 = 26 * 3600;
/// The seconds from the start of a leap year to the start of 29 February and of 1 March.
const LEAP_DAY: i64 = 59 * DAY;
const MARCH: i64 = 60 * DAY;
/// An mtime is taken to lie between the years 1100 and 9900, so that the years near it exist.
const MTIMES: Bounds = Bounds { least: -27_454_550_400, greatest: 250_246_627_200 };

/// A year that a timestamp without one may be in.
#[derive(Clone, Copy, Debug)]
struct Year {
    /// The local seconds at which it starts.
    start: i64,
    leap: bool,
}

impl Year {
    /// The local seconds of a yearless time in this year. A leap day that the year lacks shrinks
    /// to the start of March, which keeps times in order.
    fn local(self, yearless: i64) -> i64 {
        self.start
            + if self.leap { yearless } else { yearless - (yearless - LEAP_DAY).clamp(0, DAY) }
    }

    /// Whether the year has every day within the `yearless` bounds.
    fn has(self, yearless: Bounds) -> bool {
        self.leap || yearless.greatest < LEAP_DAY || yearless.least >= MARCH
    }
}

/// Resolves the timestamps of one member.
#[derive(Clone, Debug)]
pub(super) struct Resolver {
    zone: TimeZone,
    /// Whole seconds only, since gzip and tar keep no more: a line that was written in the same
    /// second must not go back a year.
    mtime: i64,
    /// Latest first, and enough to reach a leap year, which may be eight years back.
    years: [Year; 11],
    /// The local day that was last asked about, and its offset if no change of the clocks is near.
    day: (i64, Option<i64>),
}

impl Resolver {
    pub fn new(zone: TimeZone, mtime: Time) -> Self {
        let mtime = mtime.seconds.clamp(MTIMES.least, MTIMES.greatest);
        let latest = civil(mtime + MAX_OFFSET).year();
        let years = std::array::from_fn(|back| {
            let year = latest - back as i16;
            let start = midnight(year, 1, 1).unwrap_or_default();
            Year { start, leap: date(year, 1, 1).in_leap_year() }
        });
        Self { zone, mtime, years, day: (i64::MIN, None) }
    }

    #[inline]
    pub fn resolve(&mut self, stamp: Stamp) -> Time {
        let seconds = match stamp.kind {
            Kind::Instant => stamp.seconds,
            Kind::Local => self.local(stamp.seconds),
            Kind::Yearless => self.yearless(stamp.seconds),
        };
        Time { seconds, nanos: stamp.nanos }
    }

    /// Bounds on the instants of all timestamps of one `kind` within the `written` bounds.
    pub fn bounds(&self, kind: Kind, written: Bounds) -> Bounds {
        match kind {
            _ if written.is_empty() => Bounds::EMPTY,
            Kind::Instant => written,
            Kind::Local => self.local_bounds(written),
            Kind::Yearless => self.yearless_bounds(written),
        }
    }

    #[inline]
    fn local(&mut self, local: i64) -> i64 {
        let day = local.div_euclid(DAY);
        if day != self.day.0 {
            let offsets = self.offsets(Bounds { least: day * DAY, greatest: (day + 1) * DAY });
            self.day = (day, (offsets.least == offsets.greatest).then_some(offsets.least));
        }
        local - self.day.1.unwrap_or_else(|| self.offset(local))
    }

    /// The offset of a local time. One that a change of the clocks skips or repeats has the offset
    /// from before the change.
    fn offset(&self, local: i64) -> i64 {
        let (AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { before: offset, .. }) =
            self.zone.to_ambiguous_timestamp(civil(local)).offset();
        offset.seconds().into()
    }

    /// Bounds on the offsets of all times within the `local` bounds.
    fn offsets(&self, local: Bounds) -> Bounds {
        let start = Timestamp::from_second(local.least - MAX_OFFSET - 1).ok();
        // Over years, a day more or less is not worth a walk through all the changes.
        let Some(start) = start.filter(|_| local.greatest - local.least < 1000 * DAY) else {
            return Bounds { least: -MAX_OFFSET, greatest: MAX_OFFSET };
        };
        let changes = self.zone.following(start);
        changes
            .take_while(|change| change.timestamp().as_second() <= local.greatest + MAX_OFFSET)
            .map(|change| change.offset())
            .chain([self.zone.to_offset(start)])
            .fold(Bounds::EMPTY, |bounds, offset| bounds.union(Bounds::of(offset.seconds().into())))
    }

    /// Resolving the two ends would not do: 02:30 in a skipped hour is later than the 03:00 after.
    fn local_bounds(&self, local: Bounds) -> Bounds {
        let offsets = self.offsets(local);
        Bounds { least: local.least - offsets.greatest, greatest: local.greatest - offsets.least }
    }

    /// The instant in the latest year that has the day and does not put it after the mtime.
    fn yearless(&mut self, yearless: i64) -> i64 {
        for index in 0..self.years.len() {
            let year = self.years[index];
            let local = year.local(yearless);
            if year.has(Bounds::of(yearless)) && local - MAX_OFFSET <= self.mtime {
                let instant = self.local(local);
                if instant <= self.mtime {
                    return instant;
                }
            }
        }
        // Not reached: `years` holds a leap year that ends before the mtime.
        self.mtime
    }

    /// Takes in one year after another, back to the first in which every time can lie.
    fn yearless_bounds(&self, yearless: Bounds) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for year in self.years {
            let Bounds { least, greatest } = self.local_bounds(Bounds {
                least: year.local(yearless.least),
                greatest: year.local(yearless.greatest),
            });
            if least <= self.mtime {
                bounds = bounds.union(Bounds { least, greatest: greatest.min(self.mtime) });
            }
            if greatest <= self.mtime && year.has(yearless) {
                break;
            }
        }
        bounds
    }
}

//! From timestamps as written to instants, by the zone of the search and the mtime of the member.

use jiff::Timestamp;
use jiff::civil::date;
use jiff::tz::{AmbiguousOffset, TimeZone, TimeZoneTransition};

use super::stamp::{Bounds, DAY, Kind, LEAP_DAY, Name, Stamp, Time, YEARS, civil, midnight};

/// No zone is further than this from UTC, in seconds.
const MAX_OFFSET: i64 = 26 * 3600;
/// A timestamp with no year may be this long after the mtime, since its writer's zone may be a day
/// ahead of the search's, and its clock fast.
pub(super) const SLACK: i64 = MAX_OFFSET + 3600;
/// The seconds from the start of a leap year to the start of 1 March.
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
    fn new(year: i16) -> Self {
        let year = year.clamp(*YEARS.start() as i16, *YEARS.end() as i16);
        Self {
            start: midnight(year.into(), 1, 1).unwrap_or_default(),
            leap: date(year, 1, 1).in_leap_year(),
        }
    }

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

/// What may have given some lines the wrong time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Doubts {
    /// An abbreviation with several meanings, which the zone does not use.
    pub abbreviation: Option<&'static str>,
    /// A year without 29 February that a timestamp of that day should have been in.
    pub common_year: Option<i16>,
}

/// Resolves the timestamps of one member.
#[derive(Clone, Debug)]
pub(super) struct Resolver {
    zone: TimeZone,
    /// The year of all timestamps that have none, if the user has given one.
    year: Option<Year>,
    /// Otherwise none of them is later than this.
    latest: i64,
    /// Latest first, and enough to reach a leap year, which may be eight years back.
    years: [Year; 11],
    /// The local day that was last asked about, and its offset if no change of the clocks is near.
    day: (i64, Option<i64>),
    /// The abbreviation and the local day that were last asked about, and the offset that it means.
    named: (Name, i64, Option<i64>),
    pub doubts: Doubts,
}

impl Resolver {
    pub fn new(zone: TimeZone, year: Option<i16>, mtime: Time) -> Self {
        let mut resolver = Self {
            zone,
            year: year.map(Year::new),
            latest: 0,
            years: [Year { start: 0, leap: false }; _],
            day: (i64::MIN, None),
            named: (Name::None, 0, None),
            doubts: Doubts::default(),
        };
        resolver.set_mtime(mtime);
        resolver
    }

    pub fn set_mtime(&mut self, mtime: Time) {
        self.latest = mtime.seconds.clamp(MTIMES.least, MTIMES.greatest) + SLACK;
        let latest = civil(self.latest + MAX_OFFSET).year();
        self.years = std::array::from_fn(|back| Year::new(latest - back as i16));
    }

    #[inline]
    pub fn resolve(&mut self, stamp: Stamp) -> Time {
        let seconds = match stamp.kind {
            Kind::Instant => stamp.seconds,
            Kind::Local => match self.named_offset(stamp) {
                Some(offset) => stamp.seconds - offset,
                None => self.local(stamp.seconds),
            },
            Kind::Yearless => self.yearless(stamp.seconds),
        };
        Time { seconds, nanos: stamp.nanos }
    }

    /// Bounds on the instants of all the timestamps from `first` to `last`, which are of one kind.
    pub fn bounds(&self, [first, last]: [Stamp; 2]) -> Bounds {
        let written = Bounds { least: first.seconds, greatest: last.seconds };
        match (first.kind, first.name.abbreviation(), self.year) {
            (Kind::Instant, ..) => written,
            (Kind::Local, None, _) => self.local_bounds(written),
            (Kind::Local, Some(_), _) => {
                // It means the offset of a change within a year, or else the usual one.
                let near = Bounds {
                    least: written.least - 367 * DAY,
                    greatest: written.greatest + 367 * DAY,
                };
                let usual = usual_offset(first.name).map_or(Bounds::EMPTY, Bounds::of);
                let offsets = self.offsets(near).union(usual);
                Bounds {
                    least: written.least - offsets.greatest,
                    greatest: written.greatest - offsets.least,
                }
            }
            (Kind::Yearless, _, Some(year)) => self.local_bounds(Bounds {
                least: year.local(written.least),
                greatest: year.local(written.greatest),
            }),
            (Kind::Yearless, _, None) => self.yearless_bounds(written),
        }
    }

    /// The offset that the abbreviation of `stamp` means, if it has one and that can be told.
    #[inline]
    fn named_offset(&mut self, stamp: Stamp) -> Option<i64> {
        let abbreviation = stamp.name.abbreviation()?;
        let day = stamp.seconds.div_euclid(DAY);
        if (self.named.0, self.named.1) != (stamp.name, day) {
            let now = Timestamp::from_second(day * DAY).ok()?;
            let info = self.zone.to_offset_info(now);
            let is_near = |change: &TimeZoneTransition| {
                change.timestamp().as_second().abs_diff(day * DAY) < 366 * DAY as u64
            };
            let mut changes = self
                .zone
                .following(now)
                .take_while(is_near)
                .chain(self.zone.preceding(now).take_while(is_near));
            let own = (info.abbreviation() == abbreviation).then(|| info.offset());
            let own = own.or_else(|| {
                Some(changes.find(|change| change.abbreviation() == abbreviation)?.offset())
            });
            let offset = own.map(|offset| offset.seconds().into()).or(usual_offset(stamp.name));
            self.named = (stamp.name, day, offset);
            if offset.is_none() {
                self.doubts.abbreviation = Some(abbreviation);
            }
        }
        self.named.2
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

    /// The instant in the given year, or else in the latest that has the day and is not too late.
    fn yearless(&mut self, yearless: i64) -> i64 {
        for year in self.year.into_iter().chain(self.years) {
            let local = year.local(yearless);
            if self.year.is_none() && local - MAX_OFFSET > self.latest {
                continue;
            }
            let instant = self.local(local);
            if self.year.is_some() || instant <= self.latest {
                let has_day = year.has(Bounds::of(yearless));
                if !has_day {
                    self.doubts.common_year.get_or_insert(civil(year.start).year());
                }
                if has_day || self.year.is_some() {
                    return instant;
                }
            }
        }
        // Not reached: `years` holds a leap year that ends before the mtime.
        self.latest
    }

    /// Takes in one year after another, back to the first in which every time can lie.
    fn yearless_bounds(&self, yearless: Bounds) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for year in self.years {
            let Bounds { least, greatest } = self.local_bounds(Bounds {
                least: year.local(yearless.least),
                greatest: year.local(yearless.greatest),
            });
            if least <= self.latest {
                bounds = bounds.union(Bounds { least, greatest: greatest.min(self.latest) });
            }
            if greatest <= self.latest && year.has(yearless) {
                break;
            }
        }
        bounds
    }
}

/// The offset of an abbreviation whose other meanings are rare: Cuba's CDT and the Philippines' PST.
fn usual_offset(name: Name) -> Option<i64> {
    match name {
        Name::Cdt => Some(-5 * 3600),
        Name::Pst => Some(-8 * 3600),
        _ => None,
    }
}

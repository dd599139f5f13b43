//! The times of one member's lines, as one search sees them.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::SystemTime;

use super::custom::TimeFormat;
use super::forms;
use super::options::TimeOptions;
use super::own;
use super::parts::Parts;
use super::piece::PieceTimes;
use super::resolve::{Doubts, Resolver};
use super::stamp::{Bounds, Kind, NANOS, Name, Rank, Stamp, Time};
use crate::error::Result;

/// How many of a piece's lines are in the range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Share {
    None,
    /// Any number, from none to all: only the lines can tell.
    Some,
    All,
}

/// The timestamp that counts at some place in a member, which the next line may inherit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inherited {
    /// `None` if no earlier line of the member has a timestamp.
    Known(Option<Stamp>),
    /// Only earlier text can tell.
    Unknown,
}

impl Inherited {
    /// At the start of a member.
    pub const NOTHING: Self = Self::Known(None);

    /// What counts after a piece with these `times`.
    pub fn then(self, times: &PieceTimes) -> Self {
        match (self, times.last()) {
            _ if *times == PieceTimes::UNKNOWN => Self::Unknown,
            (Self::Known(before), last) => Self::Known(Stamp::then(before, last)),
            (Self::Unknown, Some(last)) if last.is_firm() => Self::Known(Some(last)),
            (Self::Unknown, _) => Self::Unknown,
        }
    }
}

/// Finds the part of a line that is to give its time.
pub(crate) trait TimeSource: Debug + Send + Sync {
    /// What `read` makes of that part, if `line` has it.
    fn read(&self, line: &[u8], read: &dyn Fn(&[u8]) -> Option<Stamp>) -> Option<Stamp>;
}

/// Gives the lines of one member their times, and judges them by the range.
///
/// It is cheap to clone, and each thread needs its own.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    since: Option<Time>,
    until: Option<Time>,
    format: Option<TimeFormat>,
    pub source: Option<Arc<dyn TimeSource>>,
    resolver: Resolver,
    /// The timestamp that counts now, and its instant.
    current: Option<(Stamp, Time)>,
}

impl Clock {
    /// A clock at the start of a member. It fails if the zone is the local one, and that is unknown.
    pub fn new(options: &TimeOptions, mtime: SystemTime) -> Result<Self> {
        Ok(Self {
            since: options.since.map(Time::from),
            until: options.until.map(Time::from),
            format: options.format.clone(),
            source: None,
            resolver: Resolver::new(options.zone.rules()?, options.year, mtime.into()),
            current: None,
        })
    }

    /// Takes the member to have this `mtime` from now on.
    pub fn set_mtime(&mut self, mtime: SystemTime) {
        self.resolver.set_mtime(mtime.into());
    }

    /// The timestamp of `line` itself, unless one before it of the rank `least` overrules it.
    #[inline]
    pub fn stamp(&self, line: &[u8], least: Rank) -> Option<Stamp> {
        let custom = |text: &[u8]| self.format.as_ref()?.first(text);
        let Some(source) = &self.source else {
            return custom(line).or_else(|| own::stamp(line, least));
        };
        source.read(line, &|value| {
            let parts = &mut Parts(value.strip_prefix(b"[").unwrap_or(value));
            let stamp = custom(value).or_else(|| forms::of_value(parts)).or_else(|| {
                let day = forms::iso_date(parts).filter(|_| parts.0.is_empty())?;
                Some(Stamp::new(Kind::Local, day, 0))
            });
            stamp.map(|stamp| Stamp { rank: Rank::Firm, ..stamp })
        })
    }

    /// The timestamp that counts after `lines`, if nothing comes before them. They are read
    /// backwards, and only as far as a firm one.
    pub fn last_stamp(&self, lines: &[u8], terminator: u8) -> Option<Stamp> {
        let starts = memchr::memrchr_iter(terminator, lines).map(|at| at + 1).chain([0]);
        let mut end = lines.len();
        let mut last: Option<Stamp> = None;
        for start in starts {
            let least = match last.map(|last| last.rank) {
                Some(Rank::Firm) => break,
                Some(Rank::Loose) => Rank::Firm,
                Some(Rank::Indented) => Rank::Loose,
                None => Rank::Indented,
            };
            last = self.stamp(&lines[start..end], least).or(last);
            end = start.saturating_sub(1);
        }
        last
    }

    /// The instant that a timestamp means.
    pub fn resolve(&mut self, stamp: Stamp) -> Time {
        self.resolver.resolve(stamp)
    }

    /// What has been unclear about the timestamps so far.
    pub fn doubts(&self) -> Doubts {
        self.resolver.doubts
    }

    /// Moves on to text that has this timestamp, and returns whether it counts.
    #[inline]
    pub fn pass(&mut self, stamp: Option<Stamp>) -> bool {
        let Some(stamp) = stamp.filter(|stamp| stamp.rank >= self.rank()) else { return false };
        if self.current_stamp() != Some(stamp) {
            self.current = Some((stamp, self.resolve(stamp)));
        }
        true
    }

    /// Moves on to the next line, and returns whether it has a timestamp that counts.
    pub fn advance(&mut self, line: &[u8]) -> bool {
        self.pass(self.stamp(line, self.rank()))
    }

    /// The least rank that counts now.
    pub fn rank(&self) -> Rank {
        self.current.map_or(Rank::Indented, |(stamp, _)| stamp.rank)
    }

    /// The time of the line that was seen last.
    pub fn current(&self) -> Option<Time> {
        self.current.map(|(_, time)| time)
    }

    pub fn current_stamp(&self) -> Option<Stamp> {
        self.current.map(|(stamp, _)| stamp)
    }

    /// Forgets the timestamps so far.
    pub fn reset(&mut self) {
        self.current = None;
    }

    /// Whether a line with this `time` is in the range. If the range has neither end, every line
    /// is, even one with no time.
    pub fn contains(&self, time: Option<Time>) -> bool {
        self.since.is_none_or(|since| time.is_some_and(|time| since <= time))
            && self.until.is_none_or(|until| time.is_some_and(|time| time < until))
    }

    /// How many of the lines that have a byte in a piece are in the range.
    ///
    /// A piece's `times` hold for the known forms, and for lines that end at newlines in the bytes
    /// as they are stored. Any other search must pass [`PieceTimes::UNKNOWN`].
    pub fn share(&mut self, times: &PieceTimes, before: Inherited) -> Share {
        if self.since.is_none() && self.until.is_none() {
            return Share::All;
        }
        let Some(known) = &times.0 else { return Share::Some };
        let own_rank = known.last.map(|last| last.rank);
        let inherited = match before {
            Inherited::Unknown if known.inherits || own_rank < Some(Rank::Firm) => {
                return Share::Some;
            }
            Inherited::Unknown => None,
            Inherited::Known(before) => {
                let share = before
                    .map(|stamp| self.resolve(stamp))
                    .map_or(Share::None, |time| self.share_between(time, time));
                let rank = before.map(|stamp| stamp.rank);
                if own_rank < rank || own_rank.is_none() {
                    return share;
                } else if own_rank > rank && known.has_lower {
                    return Share::Some;
                }
                known.inherits.then_some(share)
            }
        };
        let own = known.ends().map(|ends| {
            let Bounds { least, greatest } = self.resolver.bounds(ends);
            self.share_between(
                Time { seconds: least, nanos: 0 },
                Time { seconds: greatest, nanos: NANOS - 1 },
            )
        });
        own.chain(inherited)
            .reduce(|a, b| if a == b { a } else { Share::Some })
            .unwrap_or(Share::None)
    }

    /// Whole seconds that the times of all the lines of a piece lie within, if its `times` tell them.
    pub fn bounds(&mut self, times: &PieceTimes, before: Inherited) -> Option<Bounds> {
        let (known, Inherited::Known(before)) = (times.0?, before) else { return None };
        let own_rank = known.last.map(|last| last.rank);
        let rank = before.map(|stamp| stamp.rank);
        let inherited = before.map(|stamp| Bounds::of(self.resolve(stamp).seconds));
        if own_rank < rank || own_rank.is_none() {
            return inherited;
        }
        let first = if known.inherits { inherited? } else { Bounds::EMPTY };
        let own = known.ends().map(|ends| self.resolver.bounds(ends));
        (own_rank == rank || !known.has_lower).then(|| own.fold(first, Bounds::union))
    }

    /// Whole seconds that the times of some lines of a piece lie within, if its `times` tell them:
    /// those from a line with the timestamp `first` up to one with the `next`, or else to the end.
    pub fn between(
        &mut self,
        times: &PieceTimes,
        first: Stamp,
        next: Option<Stamp>,
    ) -> Option<Bounds> {
        let known = times.0?;
        let lag = i64::from(known.lag?);
        let [mut least, mut greatest] = known.ends().next()?;
        least.seconds = least.seconds.max(first.seconds - lag);
        greatest.seconds = greatest.seconds.min(next.map_or(i64::MAX, |next| next.seconds + lag));
        (least.seconds <= greatest.seconds).then(|| self.resolver.bounds([least, greatest]))
    }

    /// Whether its `times` show that a piece has a line in the range, given that they count.
    pub fn meets(&mut self, times: &PieceTimes) -> bool {
        times.0.iter().flat_map(|known| known.ends().flatten()).any(|end| {
            let second = self.resolve(end);
            self.share_between(second, Time { nanos: NANOS - 1, ..second }) == Share::All
        })
    }

    /// Moves on past a piece by its `times` alone, and returns the whole seconds that its own times
    /// span, if those tell them.
    pub fn skim(&mut self, times: &PieceTimes) -> Option<Bounds> {
        let known = times.0?;
        let rank = self.current_stamp().map(|stamp| stamp.rank);
        if !self.pass(known.last) {
            return Some(Bounds::EMPTY);
        }
        if known.has_leap_day {
            self.resolve(Stamp::LEAP_DAY);
        }
        let mut period = Bounds::EMPTY;
        let mut is_exact = !known.has_leap_day && (rank == Some(self.rank()) || !known.has_lower);
        for ends in known.ends() {
            let [first, last] = ends.map(|stamp| self.resolve(stamp).seconds);
            // Timestamps with no year may lie on both sides of the day on which their year changes.
            is_exact &= ends[0].kind != Kind::Yearless || first <= last;
            period = period.union(Bounds::of(first)).union(Bounds::of(last));
        }
        is_exact.then_some(period)
    }

    /// Whether `stamp` is in the form that the user gave.
    pub fn is_custom(stamp: &Stamp) -> bool {
        stamp.name == Name::Custom
    }

    /// The share of lines whose times are from `first` to `last`, both included.
    fn share_between(&self, first: Time, last: Time) -> Share {
        if self.contains(Some(first)) && self.contains(Some(last)) {
            Share::All
        } else if self.since.is_some_and(|since| last < since)
            || self.until.is_some_and(|until| until <= first)
        {
            Share::None
        } else {
            Share::Some
        }
    }
}

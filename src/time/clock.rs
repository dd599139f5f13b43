//! The times of one member's lines, as one search sees them.

use std::time::SystemTime;

use super::piece::{Bounds, PieceTimes};
use super::resolve::Resolver;
use super::stamp::{Kind, NANOS, Stamp, Time};
use super::{TimeFormat, TimeOptions, find};

/// How many of a piece's lines are in the range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Share {
    None,
    /// Any number, from none to all: only the lines can tell.
    Some,
    All,
}

/// The timestamp that a piece's first line takes if it has none of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inherited {
    /// No earlier line of the member has a timestamp.
    Nothing,
    Stamp(Stamp),
    /// Only earlier text can tell.
    Unknown,
}

/// Gives the lines of one member their times, and judges them by the range.
///
/// It is cheap to clone, and each thread needs its own.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    since: Option<Time>,
    until: Option<Time>,
    format: Option<TimeFormat>,
    resolver: Resolver,
    /// The time of the line that [`advance`](Self::advance) saw last.
    current: Option<Time>,
}

impl Clock {
    /// A clock at the start of a member. Where the `mtime` is not known, the present serves.
    pub fn new(options: &TimeOptions, mtime: SystemTime) -> Self {
        Self {
            since: options.since.map(Time::from),
            until: options.until.map(Time::from),
            format: options.format.clone(),
            resolver: Resolver::new(options.zone.rules(), mtime.into()),
            current: None,
        }
    }

    /// The timestamp of `line` itself. The line may have its terminator or not.
    pub fn stamp(&self, line: &[u8]) -> Option<Stamp> {
        let custom = self.format.as_ref().and_then(|format| format.first(line));
        custom.or_else(|| find::first(line))
    }

    /// The timestamp of the last of `lines` that has one. Only the lines from there on are read.
    pub fn last_stamp(&self, lines: &[u8], terminator: u8) -> Option<Stamp> {
        let starts = memchr::memrchr_iter(terminator, lines).map(|at| at + 1).chain([0]);
        let mut end = lines.len();
        starts.into_iter().find_map(|start| {
            let line = &lines[start..end];
            end = start.saturating_sub(1);
            self.stamp(line)
        })
    }

    /// The instant that a timestamp means.
    pub fn resolve(&mut self, stamp: Stamp) -> Time {
        self.resolver.resolve(stamp)
    }

    /// The time of the next line: that of its own timestamp, or else that of the line before.
    pub fn advance(&mut self, line: &[u8]) -> Option<Time> {
        if let Some(stamp) = self.stamp(line) {
            self.current = Some(self.resolve(stamp));
        }
        self.current
    }

    /// The time of the line that was seen last.
    pub fn current(&self) -> Option<Time> {
        self.current
    }

    /// Moves to another place in the member, where the last timestamp so far is `before`.
    pub fn seek(&mut self, before: Option<Stamp>) {
        self.current = before.map(|stamp| self.resolve(stamp));
    }

    /// Whether a line with this `time` is in the range. If the range has neither end, every line
    /// is, even one with no time.
    pub fn contains(&self, time: Option<Time>) -> bool {
        self.since.is_none_or(|since| time.is_some_and(|time| since <= time))
            && self.until.is_none_or(|until| time.is_some_and(|time| time < until))
    }

    /// How many of the lines that have a byte in a piece are in the range.
    ///
    /// A piece's `times` hold for lines that end at newlines, in the bytes as they are stored. A
    /// search that ends lines at NULs, or unwraps or transcodes the member, must pass
    /// [`PieceTimes::UNKNOWN`] here and to [`after`](Self::after).
    pub fn share(&mut self, times: &PieceTimes, before: Inherited) -> Share {
        if self.since.is_none() && self.until.is_none() {
            return Share::All;
        }
        let (Some(known), None) = (&times.0, &self.format) else { return Share::Some };
        let inherited = known.inherits.then(|| match before {
            Inherited::Nothing => Share::None,
            Inherited::Unknown => Share::Some,
            Inherited::Stamp(stamp) => {
                let time = self.resolve(stamp);
                self.share_between(time, time)
            }
        });
        let own = Kind::ALL.into_iter().filter_map(|kind| {
            let bounds = self.resolver.bounds(kind, known.bounds[kind as usize]);
            let Bounds { least, greatest } = bounds;
            let first = Time { seconds: least, nanos: 0 };
            let last = Time { seconds: greatest, nanos: NANOS - 1 };
            (!bounds.is_empty()).then(|| self.share_between(first, last))
        });
        let shares = own.chain(inherited);
        shares.reduce(|a, b| if a == b { a } else { Share::Some }).unwrap_or(Share::None)
    }

    /// What the next piece inherits from one with these `times`, which inherited `before`.
    pub fn after(&self, times: &PieceTimes, before: Inherited) -> Inherited {
        match (&times.0, &self.format) {
            (Some(known), None) => known.last.map_or(before, Inherited::Stamp),
            _ => Inherited::Unknown,
        }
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

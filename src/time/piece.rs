//! What an archive records of the times in a piece, so that a search by time need not decode it.
//!
//! The writer knows neither the zone of a later search nor the year that it will choose, so the
//! record holds timestamps as they are written. [`Clock::share`](super::Clock::share) reads it.

mod anchors;

use memchr::memchr_iter;

use super::forms;
use super::stamp::{Bounds, DAY, Kind, NANOS, Name, Rank, SECONDS, Stamp};
use crate::bits::{Fields, put_varint};
use crate::error::Corruption;
use crate::kernel::Kernel;
use anchors::Anchored;

/// The stored version that stands for [`PieceTimes::UNKNOWN`].
const NO_VERSION: u8 = 0;
/// The bits of the first byte of flags. The three lowest say which kinds are present.
const INHERITS: u8 = 1 << 3;
const LAST_KIND_SHIFT: u32 = 4;
const RANK_SHIFT: u32 = 6;
/// The bits of the second.
const HAS_LOWER: u8 = 1;
const HAS_LEAP_DAY: u8 = 1 << 1;
const HAS_UNSTAMPED: u8 = 1 << 2;
const NAME_SHIFT: u32 = 3;
const HAS_LAG: u8 = 1 << 6;
/// A piece with fewer lines than this is read whole, so its lag is not worth its bytes.
const MIN_LINES_FOR_LAG: usize = 200;

/// The times of the lines in a piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PieceTimes(pub(super) Option<Known>);

/// The times of some whole lines, by this release's forms. Only the timestamps of the highest rank
/// among them are described, and the lines that have one are called *stamped*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Known {
    /// The first line is not stamped.
    pub inherits: bool,
    /// A timestamp of a lower rank comes before the first stamped line.
    pub has_lower: bool,
    /// Some timestamp has no year, and is on 29 February.
    pub has_leap_day: bool,
    /// For each [`Kind`], the whole seconds that the timestamps of that kind lie within.
    pub bounds: [Bounds; 3],
    /// The zone's abbreviation that all those of [`Kind::Local`] have.
    pub name: Name,
    /// The timestamp of the last stamped line.
    pub last: Option<Stamp>,
    pub stamped: Stamped,
    /// The most whole seconds by which a timestamp is before that of an earlier line: 0 in sorted
    /// text. It is known only if they are all of one kind.
    pub lag: Option<u32>,
}

/// Which lines of a piece are stamped, and so start records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stamped {
    All,
    /// Just those that start with one of these bytes, which ascend and may repeat the last. The
    /// byte `0` stands for any digit.
    Starting([u8; 4]),
    /// Only their text tells.
    Some,
}

/// The first byte of `line` as [`Stamped::Starting`] has it.
fn lead(line: &[u8]) -> u8 {
    line.first().map_or(b'\n', |&byte| if byte.is_ascii_digit() { b'0' } else { byte })
}

impl Known {
    const UNSTAMPED: Self = Self {
        inherits: true,
        has_lower: false,
        has_leap_day: false,
        bounds: [Bounds::EMPTY; 3],
        name: Name::None,
        last: None,
        stamped: Stamped::Some,
        lag: None,
    };

    /// For each kind that is present, a timestamp at each end of its bounds.
    pub fn ends(&self) -> impl Iterator<Item = [Stamp; 2]> {
        let present =
            Kind::ALL.into_iter().zip(self.bounds).filter(|(_, bounds)| !bounds.is_empty());
        present.map(|(kind, bounds)| {
            let name = if kind == Kind::Local { self.name } else { Name::None };
            [bounds.least, bounds.greatest]
                .map(|seconds| Stamp { name, ..Stamp::new(kind, seconds, 0) })
        })
    }
}

impl PieceTimes {
    /// Says nothing, so the piece is never skipped. Pieces of format 1 have this.
    pub const UNKNOWN: Self = Self(None);
    /// The most bytes that [`store`](Self::store) writes.
    pub const MAX_STORED_LEN: usize = 56;

    /// The timestamp of the last stamped line, if the piece is known to have one.
    pub fn last(&self) -> Option<Stamp> {
        self.0?.last
    }

    /// Whether it is known how far the timestamps are out of order.
    pub fn has_lag(&self) -> bool {
        self.0.is_some_and(|known| known.lag.is_some())
    }

    /// Whether a timestamp with no year is known to be on 29 February.
    pub fn has_leap_day(&self) -> bool {
        self.0.as_ref().is_some_and(|known| known.has_leap_day)
    }

    /// The times of a piece with this `text`. `starts_line` says that the piece starts its member
    /// or follows a newline, and `ends_member` that no text follows it.
    ///
    /// A piece that holds part of a line cannot know that line's time, so its times are unknown.
    /// The writer cuts inside a line only when the line is longer than half a block.
    pub fn of(text: &[u8], starts_line: bool, ends_member: bool) -> Self {
        let is_ended = text.ends_with(b"\n");
        if text.is_empty() || !starts_line || !(ends_member || is_ended) {
            return Self::UNKNOWN;
        }
        let mut start = 0;
        let ends = memchr_iter(b'\n', text).chain((!is_ended).then_some(text.len()));
        let mut anchored = Anchored::new(text, Kernel::default());
        let mut known = Known::UNSTAMPED;
        // The first bytes of the lines that are stamped, and of the others.
        let mut leads = [[false; 256]; 2];
        let mut can_be_stored = true;
        let mut count = 0;
        let mut lag = 0;
        for (index, end) in ends.enumerate() {
            count += 1;
            let place = std::mem::replace(&mut start, end + 1)..end;
            let line = &text[place.clone()];
            let rank = known.last.map(|last| last.rank);
            let Some(stamp) = anchored.stamp(place, rank.unwrap_or(Rank::Indented)) else {
                leads[1][usize::from(lead(line))] = true;
                continue;
            };
            if rank != Some(stamp.rank) {
                known =
                    Known { inherits: index > 0, has_lower: rank.is_some(), ..Known::UNSTAMPED };
                leads = [[false; 256], std::array::from_fn(|at| leads[0][at] | leads[1][at])];
                can_be_stored = true;
                lag = 0;
            }
            leads[0][usize::from(lead(line))] = true;
            let bounds = &mut known.bounds[stamp.kind as usize];
            if stamp.kind == Kind::Local && bounds.is_empty() {
                known.name = stamp.name;
            }
            // What the name of a place means depends on the machine that reads it.
            can_be_stored &= stamp.name != Name::Place
                && (stamp.kind != Kind::Local || stamp.name == known.name);
            *bounds = bounds.union(Bounds::of(stamp.seconds));
            lag = lag.max(bounds.greatest - stamp.seconds);
            known.has_leap_day |= stamp.is_leap_day();
            known.last = Some(stamp);
        }
        let has_lag = count >= MIN_LINES_FOR_LAG && known.ends().count() == 1;
        known.lag = u32::try_from(lag).ok().filter(|_| has_lag);
        let own: Vec<u8> = (0..=u8::MAX).filter(|&byte| leads[0][usize::from(byte)]).collect();
        if !own.is_empty() && !leads[1].contains(&true) {
            known.stamped = Stamped::All;
        } else if (1..=4).contains(&own.len())
            && own.iter().all(|&byte| !leads[1][usize::from(byte)])
        {
            known.stamped = Stamped::Starting(padded(&own));
        }
        Self(can_be_stored.then_some(known))
    }

    /// Which lines have a timestamp that counts, after timestamps of this `rank`.
    pub fn stamped(&self, rank: Option<Rank>) -> Stamped {
        match (self.0, self.last().map(|last| last.rank)) {
            (Some(known), own) if own == rank || (own > rank && !known.has_lower) => known.stamped,
            _ => Stamped::Some,
        }
    }

    /// Whether these stored times may stand for a piece whose text gives the `actual` ones.
    pub fn agrees_with(self, actual: impl FnOnce() -> Self) -> bool {
        // A writer may leave the lag out.
        let alike = |own: Known, it: Known| own == Known { lag: own.lag.and(it.lag), ..it };
        self.0.is_none_or(|own| actual().0.is_some_and(|it| alike(own, it)))
    }

    /// Appends the stored form, which `docs/internals/times.md` lays out.
    pub fn store(&self, out: &mut Vec<u8>) {
        let Some(known) = &self.0 else { return out.push(NO_VERSION) };
        out.extend([forms::VERSION, 0]);
        let Some(last) = known.last else { return };
        let flags_at = out.len();
        out.push((last.rank as u8) << RANK_SHIFT | (last.kind as u8) << LAST_KIND_SHIFT);
        out[flags_at] |= INHERITS * u8::from(known.inherits);
        for (kind, bounds) in known.bounds.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
            out[flags_at] |= 1 << kind;
            put_varint(out, (bounds.least << 1 ^ bounds.least >> 63) as u64);
            put_varint(out, bounds.greatest.abs_diff(bounds.least));
        }
        put_varint(out, known.bounds[last.kind as usize].greatest.abs_diff(last.seconds));
        put_varint(out, last.nanos.into());
        let more = (HAS_LOWER * u8::from(known.has_lower))
            | (HAS_LEAP_DAY * u8::from(known.has_leap_day))
            | (HAS_UNSTAMPED * u8::from(known.stamped != Stamped::All))
            | (HAS_LAG * u8::from(known.lag.is_some()))
            | (known.name as u8) << NAME_SHIFT;
        out.extend((more != 0).then_some(more));
        known.lag.into_iter().for_each(|lag| put_varint(out, lag.into()));
        if let Stamped::Starting(leads) = known.stamped {
            out.extend(leads.chunk_by(PartialEq::eq).map(|same| same[0]));
        }
        out[flags_at - 1] = (out.len() - flags_at) as u8;
    }

    /// Reads the stored form from untrusted bytes. Times that were found with another version of
    /// the forms are passed over and come back unknown, since lines may have other times by ours.
    pub fn load(fields: &mut Fields) -> Result<Self, Corruption> {
        let version = fields.byte()?;
        if version == NO_VERSION {
            return Ok(Self::UNKNOWN);
        }
        let len = fields.byte()?;
        let mut body = Fields(fields.bytes(len.into())?);
        if version != forms::VERSION || len == 0 {
            return Ok(Self((version == forms::VERSION).then_some(Known::UNSTAMPED)));
        }
        let flags = body.byte()?;
        let mut bounds = [Bounds::EMPTY; 3];
        for kind in Kind::ALL.into_iter().filter(|&kind| flags >> kind as u8 & 1 == 1) {
            bounds[kind as usize] = load_bounds(&mut body, kind)?;
        }
        let kind = *Kind::ALL
            .get(usize::from(flags >> LAST_KIND_SHIFT & 3))
            .ok_or(Corruption::Malformed)?;
        let rank = *Rank::ALL.get(usize::from(flags >> RANK_SHIFT)).ok_or(Corruption::Malformed)?;
        let seconds = bounds[kind as usize].greatest.saturating_sub_unsigned(body.varint()?);
        let nanos = body.bounded(NANOS as usize - 1)? as u32;
        let more = body.0.split_off_first().copied().unwrap_or(0);
        let name = usize::from((more & !HAS_LAG) >> NAME_SHIFT);
        let name = *Name::STORED.get(name).ok_or(Corruption::Malformed)?;
        let lag = (more & HAS_LAG != 0).then(|| body.bounded(u32::MAX as usize)).transpose()?;
        let stamped = match (more & HAS_UNSTAMPED != 0, body.0) {
            _ if seconds < bounds[kind as usize].least => return Err(Corruption::Malformed),
            (false, []) => Stamped::All,
            (true, []) => Stamped::Some,
            (true, leads) if leads.len() <= 4 && leads.is_sorted_by(|a, b| a < b) => {
                Stamped::Starting(padded(leads))
            }
            _ => return Err(Corruption::Malformed),
        };
        let own_name = if kind == Kind::Local { name } else { Name::None };
        Ok(Self(Some(Known {
            inherits: flags & INHERITS != 0,
            has_lower: more & HAS_LOWER != 0,
            has_leap_day: more & HAS_LEAP_DAY != 0,
            bounds,
            name,
            last: Some(Stamp { kind, rank, name: own_name, seconds, nanos }),
            stamped,
            lag: lag.map(|lag| lag as u32),
        })))
    }
}

/// One to four `bytes`, with the last repeated to make four.
fn padded(bytes: &[u8]) -> [u8; 4] {
    std::array::from_fn(|at| bytes[at.min(bytes.len() - 1)])
}

fn load_bounds(body: &mut Fields, kind: Kind) -> Result<Bounds, Corruption> {
    let zigzag = body.varint()?;
    let least = (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64);
    let greatest = least.saturating_add_unsigned(body.varint()?);
    let allowed = if kind == Kind::Yearless { 0..=366 * DAY - 1 } else { SECONDS };
    if allowed.contains(&least) && allowed.contains(&greatest) {
        Ok(Bounds { least, greatest })
    } else {
        Err(Corruption::TooLarge)
    }
}

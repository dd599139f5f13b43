//! What an archive records of the times in a piece, so that a search by time need not decode it.
//!
//! The writer knows neither the zone of a later search nor the year that it will choose, so the
//! record holds timestamps as they are written. [`Clock::share`](super::Clock::share) reads it.

use memchr::memchr;

use super::stamp::{DAY, Kind, NANOS, SECONDS, Stamp};
use super::template::Template;
use super::{find, forms};
use crate::bits::{Fields, put_varint};
use crate::error::Corruption;

/// The stored version that stands for [`PieceTimes::UNKNOWN`].
const NO_VERSION: u8 = 0;
/// The stored flag for [`Known::inherits`]. The three bits below it say which kinds are present.
const INHERITS: u8 = 1 << 3;
/// Where the kind of the last timestamp is in the stored flags.
const LAST_KIND_SHIFT: u32 = 4;

/// The times of the lines in a piece, or in several pieces in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PieceTimes(pub(super) Option<Known>);

/// The times of some whole lines, by this release's forms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Known {
    /// The first line has no timestamp, and so has the time of the line before the piece.
    pub inherits: bool,
    /// For each [`Kind`], the whole seconds that the lines' timestamps of that kind lie within.
    pub bounds: [Bounds; 3],
    /// The timestamp of the last line that has one.
    pub last: Option<Stamp>,
}

/// The least and the greatest of some numbers of seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bounds {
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
}

impl Known {
    const NO_LINES: Self = Self { inherits: false, bounds: [Bounds::EMPTY; 3], last: None };
}

impl Default for PieceTimes {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

impl PieceTimes {
    /// Says nothing, so the piece is never skipped. Pieces of format 1 have this.
    pub const UNKNOWN: Self = Self(None);
    /// The times of an empty piece, which [`then`](Self::then) can start from.
    pub const EMPTY: Self = Self(Some(Known::NO_LINES));
    /// The most bytes that [`store`](Self::store) writes.
    pub const MAX_STORED_LEN: usize = 46;

    /// Whether the piece is known to have a timestamp. Only then are its times worth storing.
    pub fn has_stamps(&self) -> bool {
        self.0.is_some_and(|known| known.last.is_some())
    }

    /// The times of a piece with this `text`. `starts_line` says that the piece starts its member
    /// or follows a newline, and `ends_member` that no text follows it.
    ///
    /// A piece that holds part of a line cannot know that line's time, so its times are unknown.
    /// The writer cuts inside a line only when the line is longer than half a block.
    pub fn of(text: &[u8], starts_line: bool, ends_member: bool) -> Self {
        if !starts_line || !(ends_member || matches!(text, [] | [.., b'\n'])) {
            return Self::UNKNOWN;
        }
        let mut known = Known { inherits: !text.is_empty(), ..Known::NO_LINES };
        let mut template = Template::NONE;
        let mut last_anchor = None;
        let mut from = 0;
        while let Some(anchor) = find::next_anchor(text, from) {
            let read = template.read(text, anchor).or_else(|| template.learn(text, anchor));
            let Some((kind, seconds)) = read else {
                from = find::past(text, anchor);
                continue;
            };
            if last_anchor.replace(anchor).is_none() {
                known.inherits = memchr(b'\n', &text[..anchor]).is_some();
            }
            let bounds = &mut known.bounds[kind as usize];
            *bounds = bounds.union(Bounds::of(seconds));
            from = memchr(b'\n', &text[anchor..]).map_or(text.len(), |newline| anchor + newline);
        }
        known.last = last_anchor.and_then(|anchor| Some(find::around(text, anchor)?.stamp));
        Self(Some(known))
    }

    /// The times of this piece and the `next` piece of the same member, taken as one.
    pub fn then(self, next: Self) -> Self {
        Self(self.0.zip(next.0).map(|(first, next)| Known {
            inherits: if first == Known::NO_LINES { next.inherits } else { first.inherits },
            bounds: std::array::from_fn(|kind| first.bounds[kind].union(next.bounds[kind])),
            last: next.last.or(first.last),
        }))
    }

    /// Whether these stored times may stand for a piece whose text gives the `actual` ones.
    pub fn agrees_with(self, actual: Self) -> bool {
        self == Self::UNKNOWN || self == actual
    }

    /// Appends the stored form, which `docs/time.md` lays out.
    pub fn store(&self, out: &mut Vec<u8>) {
        let Some(known) = &self.0 else { return out.push(NO_VERSION) };
        out.extend([forms::VERSION, 0, 0]);
        let flags_at = out.len() - 1;
        let mut flags = if known.inherits { INHERITS } else { 0 };
        for (kind, bounds) in known.bounds.iter().enumerate() {
            if !bounds.is_empty() {
                flags |= 1 << kind;
                put_varint(out, (bounds.least << 1 ^ bounds.least >> 63) as u64);
                put_varint(out, bounds.greatest.abs_diff(bounds.least));
            }
        }
        if let Some(last) = known.last {
            flags |= (last.kind as u8) << LAST_KIND_SHIFT;
            put_varint(out, known.bounds[last.kind as usize].greatest.abs_diff(last.seconds));
            put_varint(out, last.nanos.into());
        }
        out[flags_at] = flags;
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
        if version != forms::VERSION {
            return Ok(Self::UNKNOWN);
        }
        let flags = body.byte()?;
        let mut known = Known { inherits: flags & INHERITS != 0, ..Known::NO_LINES };
        for kind in Kind::ALL.into_iter().filter(|&kind| flags >> kind as u8 & 1 == 1) {
            known.bounds[kind as usize] = load_bounds(&mut body, kind)?;
        }
        if flags & !INHERITS != 0 {
            let kind = Kind::ALL.get(usize::from(flags >> LAST_KIND_SHIFT));
            let kind = *kind.ok_or(Corruption::Malformed)?;
            let bounds = known.bounds[kind as usize];
            let seconds = bounds.greatest.saturating_sub_unsigned(body.varint()?);
            let nanos = body.bounded(NANOS as usize - 1)? as u32;
            if seconds < bounds.least {
                return Err(Corruption::Malformed);
            }
            known.last = Some(Stamp { kind, seconds, nanos });
        }
        body.finish()?;
        Ok(Self(Some(known)))
    }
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

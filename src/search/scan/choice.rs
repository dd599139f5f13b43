//! Choosing the phrases that have to be decoded for some lines of a piece.
//!
//! Finding the codeword at which a line starts costs as much as decoding many short phrases. So the
//! more lines are wanted and the shorter the phrases, the coarser the choice: single phrases, the
//! groups of 16 codewords whose newlines the scan has counted, or all of the piece.

use std::ops::Range;

use super::ruler::{Place, Ruler};
use crate::bits::Symbol;
use crate::dictionary::Dictionary;
use crate::error::Corruption;
use crate::pattern::Verdict;
use crate::search::batch::FoundLine;
use crate::search::lift::GROUP;

/// A phrase that is longer than this is split, if only some of it is wanted.
const LONG_PHRASE: u16 = 192;

/// A line to decode: how many lines of the piece end before it, and whether it is selected
/// (`Match`), context (`Miss`) or still to be checked (`Unsure`).
pub(super) type Wanted = (u32, Verdict);

/// Chosen phrases that follow each other in the piece.
pub(super) struct Stretch {
    /// The index of the codeword in which it starts.
    pub codeword: usize,
    /// The parts of that codeword's phrase that come before it, as a range of [`Choice::parts`].
    pub parts: Range<usize>,
    /// Where it starts in the text of all the chosen phrases.
    pub start: u32,
}

/// The chosen phrases of one piece.
#[derive(Default)]
pub(super) struct Choice {
    pub ids: Vec<u32>,
    /// The stretches that they form, in order, if single phrases were chosen.
    pub stretches: Vec<Stretch>,
    /// The phrases that long ones were split into.
    pub parts: Vec<u32>,
    /// The rest of the phrase being split, its last part first.
    pending: Vec<u32>,
}

/// The newlines and the bytes of a piece that come before some line, and are not chosen.
#[derive(Clone, Copy, Default)]
pub(super) struct Passed {
    newlines: u32,
    bytes: u32,
}

impl Passed {
    /// The entry for a wanted line that is yet to be decoded. For now, `start` holds the number of
    /// chosen newlines before the line, and `offset` only the bytes that were passed over.
    #[inline(always)]
    pub fn unplaced(self, (ordinal, verdict): Wanted) -> FoundLine {
        FoundLine {
            ordinal,
            offset: self.bytes,
            start: ordinal - self.newlines,
            selected: verdict == Verdict::Match,
            ..FoundLine::default()
        }
    }
}

impl Choice {
    /// Chooses the groups that hold the `wanted` lines, and appends those to `lines` as
    /// [unplaced](Passed::unplaced). Their `offsets` are worked out only if asked for.
    #[inline(always)]
    pub fn of_groups<S: Symbol>(
        &mut self,
        ruler: &Ruler<S>,
        offsets: bool,
        wanted: &[Wanted],
        lines: &mut Vec<FoundLine>,
    ) {
        self.ids.clear();
        let mut gather = |from: usize, last: usize| {
            let symbols = &ruler.symbols[from * GROUP..ruler.symbols.len().min((last + 1) * GROUP)];
            self.ids.extend(symbols.iter().map(|symbol| symbol.index() as u32));
        };
        // The groups from `from` to `last` are wanted, and have not been gathered yet.
        let mut from = 0;
        let mut last = 0;
        let mut passed = Passed::default();
        for &(ordinal, verdict) in wanted {
            // A line reaches from the group with the newline before it to the group with its own.
            let first = ordinal.checked_sub(1).map_or(0, |before| ruler.find_group(last, before));
            if first > last + 1 {
                gather(from, last);
                passed.newlines += ruler.newlines_before(first) - ruler.newlines_before(last + 1);
                if offsets {
                    passed.bytes += ruler.bytes_before(first) - ruler.bytes_before(last + 1);
                }
                from = first;
            }
            last = ruler.find_group(first, ordinal);
            lines.push(passed.unplaced((ordinal, verdict)));
        }
        gather(from, last);
    }

    /// As [`Self::of_groups`], with single phrases of a piece of `len` bytes. A phrase may hold
    /// many lines, so long ones are split.
    #[inline(always)]
    pub fn of_phrases<S: Symbol>(
        &mut self,
        (dictionary, len): (&Dictionary, u32),
        ruler: &Ruler<S>,
        offsets: bool,
        wanted: &[Wanted],
        lines: &mut Vec<FoundLine>,
    ) -> Result<(), Corruption> {
        let Self { ids, stretches, parts, pending } = self;
        ids.clear();
        stretches.clear();
        parts.clear();
        pending.clear();
        // The codeword after the one whose parts are `pending`, and where its own start in `parts`.
        let mut next = Place::default();
        let mut first_part = 0;
        // The newlines before what is pending, and the bytes if offsets are wanted.
        let mut newlines = 0;
        let mut offset = 0;
        // The newlines and the bytes in the phrases that have been chosen.
        let mut chosen_newlines = 0;
        let mut chosen_len = 0;
        // Splitting can take a step for each byte, and the piece's length may not have been
        // checked.
        let mut room = len;
        let mut passed = Passed::default();
        for run in wanted.chunk_by(|a, b| b.0 - a.0 == 1) {
            let (first, last) = (run[0].0, run[run.len() - 1].0);
            let mut skips = first > newlines || stretches.is_empty();
            while newlines <= last {
                let id = match pending.pop() {
                    Some(id) => id,
                    None => {
                        if skips && first > 0 {
                            next = ruler.find_newline(next, first - 1);
                            newlines = next.newlines;
                            offset = if offsets { ruler.offset(next.index) } else { 0 };
                        }
                        let id = ruler.symbols.get(next.index).ok_or(Corruption::Counts)?.index();
                        let len = ruler.extents[id].len.into();
                        room = room.checked_sub(len).ok_or(Corruption::Counts)?;
                        next = ruler.after(next);
                        first_part = parts.len();
                        id as u32
                    }
                };
                let extent = ruler.extents[id as usize];
                let end = newlines + u32::from(extent.newlines);
                if !skips || end >= first {
                    let is_partly_wanted = (skips && first > 0) || end > last;
                    if extent.len > LONG_PHRASE
                        && is_partly_wanted
                        && let Some([left, right]) = dictionary.parts(id)
                    {
                        pending.extend([right, left]);
                        continue;
                    }
                    if std::mem::take(&mut skips) {
                        let (codeword, parts) = (next.index - 1, first_part..parts.len());
                        stretches.push(Stretch { codeword, parts, start: chosen_len });
                        passed.newlines = newlines - chosen_newlines;
                        passed.bytes = offset.saturating_sub(chosen_len);
                    }
                    ids.push(id);
                    chosen_newlines += u32::from(extent.newlines);
                    chosen_len += u32::from(extent.len);
                }
                if !pending.is_empty() {
                    parts.push(id);
                }
                newlines = end;
                offset += u32::from(extent.len);
            }
            lines.extend(run.iter().map(|&line| passed.unplaced(line)));
        }
        Ok(())
    }
}

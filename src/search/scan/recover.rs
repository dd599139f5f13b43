//! Decoding the wanted lines of a piece, and little else.

use super::fields::{Stretch, Stretches};
use super::found::Found;
use super::line_ends::LineEnds;
use super::ruler::{Place, Ruler};
use crate::archive::Piece;
use crate::bits::Symbol;
use crate::dictionary::{Dictionary, Speller};
use crate::error::Corruption;
use crate::kernel::Kernel;
use crate::pattern::Verdict;
use crate::search::batch::FoundLine;

/// Unwanted text between two lines is decoded if it is about this short: finding its ends costs
/// more.
const NEAR_BYTES: u32 = 128;
/// A phrase of a skeleton that is longer than this is split, if only some of it is wanted.
const LONG_PHRASE: u16 = 192;

/// A line to decode: how many lines of the piece end before it, and whether it is selected
/// (`Match`), context (`Miss`) or still to be checked (`Unsure`).
pub(super) type Wanted = (u32, Verdict);

/// What is needed to decode lines of one piece.
pub(super) struct Recovery<'a, S> {
    pub kernel: Kernel,
    pub dictionary: &'a Dictionary,
    pub ruler: &'a Ruler<'a, S>,
    pub piece: &'a Piece,
    /// Whether the lines need their true offsets.
    pub offsets: bool,
}

/// Where the next line is to be looked for in the text decoded so far.
#[derive(Default)]
struct Finder {
    /// A place in the text, and the ordinal of the line that it is in.
    at: usize,
    ordinal: u32,
    /// How many bytes of the piece before that place were not decoded.
    passed_over: u32,
}

impl Finder {
    /// Adds the lines of `group`, which the text of `found` now holds, to its list.
    #[inline(always)]
    fn list(
        &mut self,
        kernel: Kernel,
        group: &[Wanted],
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let mut line_ends = LineEnds::new(kernel, &found.batch.text, self.at);
        for &(wanted, verdict) in group {
            if wanted > self.ordinal {
                self.at = line_ends.after(wanted - self.ordinal - 1).ok_or(Corruption::Counts)? + 1;
            }
            let line_end = line_ends.after(0).ok_or(Corruption::Counts)?;
            found.batch.lines.push(FoundLine {
                ordinal: wanted,
                offset: self.at as u32 + self.passed_over,
                start: self.at as u32,
                len: line_end - self.at,
                selected: verdict == Verdict::Match,
                ..FoundLine::default()
            });
            self.at = line_end + 1;
            self.ordinal = wanted + 1;
        }
        Ok(())
    }
}

impl<S: Symbol> Recovery<'_, S> {
    /// The mean length of the piece's lines.
    pub fn line_len(&self) -> u32 {
        (self.piece.facts.len / self.piece.facts.newlines.max(1)).max(1)
    }

    /// Decodes the `wanted` lines into `found`, a whole codeword at a time. `expanded` says whether
    /// the dictionary has every phrase written out, which makes unwanted text cheap to decode.
    #[inline(always)]
    pub fn of_text(
        &self,
        wanted: &[Wanted],
        expanded: bool,
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let ruler = self.ruler;
        let near = if expanded { 1 + NEAR_BYTES / self.line_len() } else { 1 };
        // Every codeword before `end` has been decoded or skipped.
        let mut end = Place::default();
        let mut finder = Finder::default();
        for group in wanted.chunk_by(|a, b| b.0 - a.0 <= near) {
            let (first, last) = (group[0].0, group[group.len() - 1].0);
            if first > end.newlines {
                end = ruler.find_newline(end, first - 1);
                finder.at = found.batch.text.len();
                finder.ordinal = end.newlines;
                if self.offsets {
                    finder.passed_over = ruler.offset(end.index) - finder.at as u32;
                }
            }
            if last >= end.newlines {
                let from = end.index;
                end = ruler.after(ruler.find_newline(end, last));
                let room = self.piece.facts.len as usize - found.batch.text.len();
                self.dictionary.decode_within(
                    self.kernel,
                    &ruler.symbols[from..end.index],
                    room,
                    &mut found.batch.text,
                )?;
            }
            finder.list(self.kernel, group, found)?;
        }
        Ok(())
    }

    /// Decodes the `wanted` lines of a skeleton into `found`, with a blank for each field, and
    /// lists the `stretches` that this took. A phrase may hold many lines, so long ones are split.
    #[inline(always)]
    pub fn of_skeleton(
        &self,
        wanted: &[Wanted],
        mut speller: Speller,
        stretches: &mut Stretches,
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let ruler = self.ruler;
        let Stretches { list, parts, pending } = stretches;
        list.clear();
        parts.clear();
        pending.clear();
        // The codeword after the one whose parts are `pending`, and where its own start in `parts`.
        let mut next = Place::default();
        let mut first_part = 0;
        // The newlines before what is pending, and the bytes if offsets are wanted.
        let mut newlines = 0;
        let mut offset = 0;
        // Splitting can take a step for each byte, and the piece's length may not have been
        // checked.
        let mut room = self.piece.facts.len;
        let mut finder = Finder::default();
        for group in wanted.chunk_by(|a, b| b.0 - a.0 == 1) {
            let (first, last) = (group[0].0, group[group.len() - 1].0);
            let mut skips = first > newlines || list.is_empty();
            while newlines <= last {
                let id = match pending.pop() {
                    Some(id) => id,
                    None => {
                        if skips && first > 0 {
                            next = ruler.find_newline(next, first - 1);
                            newlines = next.newlines;
                            offset = if self.offsets { ruler.offset(next.index) } else { 0 };
                        }
                        let id = ruler.symbols.get(next.index).ok_or(Corruption::Counts)?.index();
                        room = room
                            .checked_sub(ruler.extents[id].len.into())
                            .ok_or(Corruption::Counts)?;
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
                        && let Some([left, right]) = self.dictionary.parts(id)
                    {
                        pending.extend([right, left]);
                        continue;
                    }
                    if std::mem::take(&mut skips) {
                        let start = found.batch.text.len() as u32;
                        list.push(Stretch {
                            codeword: next.index - 1,
                            parts: first_part..parts.len(),
                            start,
                        });
                        finder = Finder {
                            at: start as usize,
                            ordinal: newlines,
                            passed_over: offset.saturating_sub(start),
                        };
                    }
                    speller.append(id, &mut found.batch.text);
                }
                if !pending.is_empty() {
                    parts.push(id);
                }
                newlines = end;
                offset += u32::from(extent.len);
            }
            finder.list(self.kernel, group, found)?;
        }
        Ok(())
    }
}

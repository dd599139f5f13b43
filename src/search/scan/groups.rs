//! Decoding many lines of a piece, by whole groups of codewords.
//!
//! The scan has counted the newlines in each group of 16 codewords, so it is known which groups
//! hold a line. Decoding those whole costs less than finding the codeword at which each line
//! starts.

use super::found::Found;
use super::line_ends::newline_bits;
use super::recover::{Recovery, Wanted};
use crate::bits::{Symbol, list_ones};
use crate::error::Corruption;
use crate::pattern::Verdict;
use crate::search::batch::FoundLine;
use crate::search::lift::GROUP;

/// If a piece's groups average more bytes than this, they are decoded whole only for many lines.
const SHORT_GROUP_LEN: usize = 384;

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Groups {
    /// The phrases of the wanted groups.
    ids: Vec<u32>,
    /// The newlines in the decoded text: `words` has a bit for each byte, and `line_ends` their
    /// offsets.
    words: Vec<u64>,
    line_ends: Vec<u32>,
}

/// Whether there are so many `lines` that most groups of `symbols` hold one. The whole piece is
/// then decoded, since choosing among the groups would save nothing.
fn are_most_wanted<S>(symbols: &[S], lines: usize) -> bool {
    lines * GROUP >= symbols.len()
}

/// Makes the entry for a wanted line before its text is decoded. [`Groups::decode`] completes it.
///
/// `passed_newlines` and `passed_bytes` count what is in the undecoded groups before the line. For
/// now, `start` holds the number of decoded newlines before the line, and `offset` only the skipped
/// bytes. Decoding turns `start` into an offset in the decoded text, and adds that to `offset`.
#[inline(always)]
fn unplaced((ordinal, verdict): Wanted, passed_newlines: u32, passed_bytes: u32) -> FoundLine {
    FoundLine {
        ordinal,
        offset: passed_bytes,
        start: ordinal - passed_newlines,
        selected: verdict == Verdict::Match,
        ..FoundLine::default()
    }
}

impl Groups {
    /// Decodes the `wanted` lines of a piece without fields into `found`: by groups if that is
    /// quicker, and otherwise one by one.
    #[inline(always)]
    pub fn recover<S: Symbol>(
        &mut self,
        recovery: &Recovery<S>,
        wanted: &[Wanted],
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let expanded = recovery.dictionary.expect(wanted.len() * recovery.line_len() as usize);
        match expanded && Self::suit(recovery, wanted.len()) {
            true => self.decode(recovery, wanted, found),
            false => recovery.of_text(wanted, expanded, found),
        }
    }

    /// Whether decoding whole groups is the quicker way to so many `lines` of a piece.
    fn suit<S>(recovery: &Recovery<S>, lines: usize) -> bool {
        let groups = recovery.ruler.symbols.len().div_ceil(GROUP);
        recovery.piece.facts.len as usize <= groups * SHORT_GROUP_LEN || 2 * lines >= groups
    }

    /// Decodes the groups of the `wanted` lines into `found`, which has no lines yet.
    #[inline(always)]
    fn decode<S: Symbol>(
        &mut self,
        recovery: &Recovery<S>,
        wanted: &[Wanted],
        found: &mut Found,
    ) -> Result<(), Corruption> {
        let &Recovery { kernel, dictionary, piece, .. } = recovery;
        let symbols = recovery.ruler.symbols;
        let len = piece.facts.len as usize;
        if are_most_wanted(symbols, wanted.len()) {
            found.batch.lines.extend(wanted.iter().map(|&wanted| unplaced(wanted, 0, 0)));
            dictionary.decode(kernel, symbols, len, &mut found.batch.text)?;
        } else {
            self.choose(recovery, wanted, &mut found.batch.lines);
            dictionary.decode_within(kernel, &self.ids, len, &mut found.batch.text)?;
        }
        self.words.resize(found.batch.text.len().div_ceil(64), 0);
        for (word, bytes) in self.words.iter_mut().zip(found.batch.text.chunks(64)) {
            *word = newline_bits(kernel, bytes);
        }
        let ends = list_ones(&self.words, &mut self.line_ends);
        for line in &mut found.batch.lines {
            let index = line.start as usize;
            let end = *ends.get(index).ok_or(Corruption::Counts)?;
            line.start = index.checked_sub(1).map_or(0, |before| ends[before] + 1);
            line.len = (end - line.start) as usize;
            line.offset += line.start;
        }
        Ok(())
    }

    /// Gathers the phrases of the groups that hold the `wanted` lines, and appends each of those
    /// lines to `lines` as [`unplaced`].
    #[inline(always)]
    fn choose<S: Symbol>(
        &mut self,
        recovery: &Recovery<S>,
        wanted: &[Wanted],
        lines: &mut Vec<FoundLine>,
    ) {
        let ruler = recovery.ruler;
        self.ids.clear();
        let mut gather = |from: usize, last: usize| {
            let symbols = &ruler.symbols[from * GROUP..ruler.symbols.len().min((last + 1) * GROUP)];
            self.ids.extend(symbols.iter().map(|symbol| symbol.index() as u32));
        };
        // The groups from `from` to `last` are wanted, and have not been gathered yet.
        let mut from = 0;
        let mut last = 0;
        let mut passed_newlines = 0;
        let mut passed_bytes = 0;
        for &(ordinal, verdict) in wanted {
            // A line reaches from the group with the newline before it to the group with its own.
            let first = ordinal.checked_sub(1).map_or(0, |before| ruler.find_group(last, before));
            if first > last + 1 {
                gather(from, last);
                passed_newlines += ruler.newlines_before(first) - ruler.newlines_before(last + 1);
                if recovery.offsets {
                    passed_bytes += ruler.bytes_before(first) - ruler.bytes_before(last + 1);
                }
                from = first;
            }
            last = ruler.find_group(first, ordinal);
            lines.push(unplaced((ordinal, verdict), passed_newlines, passed_bytes));
        }
        gather(from, last);
    }
}

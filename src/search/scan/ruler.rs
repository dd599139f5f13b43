//! From codewords to places in their text, without decoding.

use crate::bits::Symbol;
use crate::dictionary::Extent;
use crate::search::lift::{GROUP, Tally};

/// The place just before a symbol: the index of the symbol, and the newlines before it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub index: usize,
    pub newlines: u32,
}

/// How many newlines come before each group of a piece's symbols and, if offsets are wanted, how
/// many bytes.
#[derive(Default)]
pub(super) struct Checkpoints {
    newlines: Vec<u32>,
    bytes: Vec<u32>,
}

/// Replaces `sums` with the total of the `counts` before each, and returns the total of all.
#[inline(always)]
fn running_totals(counts: impl ExactSizeIterator<Item = u32>, sums: &mut Vec<u32>) -> u64 {
    sums.resize(counts.len(), 0);
    sums.iter_mut().zip(counts).fold(0, |total, (sum, count)| {
        *sum = total as u32;
        total + u64::from(count)
    })
}

/// Finds lines and offsets among the symbols of one piece.
pub(super) struct Ruler<'a, S> {
    pub symbols: &'a [S],
    pub extents: &'a [Extent],
    pub checkpoints: &'a mut Checkpoints,
}

impl<S: Symbol> Ruler<'_, S> {
    /// Takes the newlines from the tallies of a scan.
    pub fn measure_newlines(&mut self, tallies: &[Tally]) {
        running_totals(
            tallies.iter().map(|tally| tally.newlines()),
            &mut self.checkpoints.newlines,
        );
    }

    /// Prepares for [`Self::offset`], and returns the length of the text.
    pub fn measure_bytes(&mut self) -> u64 {
        let (groups, rest) = self.symbols.as_chunks::<GROUP>();
        let extents = self.extents;
        let total = running_totals(
            groups.iter().map(|group| len_of(extents, group)),
            &mut self.checkpoints.bytes,
        );
        self.checkpoints.bytes.push(total as u32);
        total + u64::from(len_of(extents, rest))
    }

    /// The bytes before symbol `index`.
    pub fn offset(&self, index: usize) -> u32 {
        self.checkpoints.bytes[index / GROUP]
            + len_of(self.extents, &self.symbols[index / GROUP * GROUP..index])
    }

    pub fn newlines_before(&self, group: usize) -> u32 {
        self.checkpoints.newlines[group]
    }

    /// The place after the symbol at `place`.
    #[inline]
    pub fn after(&self, place: Place) -> Place {
        let newlines = self.extents[self.symbols[place.index].index()].newlines;
        Place { index: place.index + 1, newlines: place.newlines + u32::from(newlines) }
    }

    /// The bytes before `group`, once they have been measured.
    pub fn bytes_before(&self, group: usize) -> u32 {
        self.checkpoints.bytes[group]
    }

    /// The group that holds the newline with this `ordinal`. It is not before group `from`.
    #[inline(always)]
    pub fn find_group(&self, from: usize, ordinal: u32) -> usize {
        let ahead = &self.checkpoints.newlines[from + 1..];
        // The group is usually near, so count through the next eight before a binary search.
        let near = ahead
            .first_chunk::<8>()
            .map_or(8, |near| near.iter().map(|&newlines| u32::from(newlines <= ordinal)).sum());
        from + if near < 8 { near as usize } else { ahead.partition_point(|&n| n <= ordinal) }
    }

    /// The place before the symbol that holds the newline with this `ordinal`. That newline must
    /// exist, and not be before `place`.
    #[inline(always)]
    pub fn find_newline(&self, mut place: Place, ordinal: u32) -> Place {
        let from = place.index / GROUP;
        let group = self.find_group(from, ordinal);
        if group > from {
            place = Place { index: group * GROUP, newlines: self.newlines_before(group) };
        }
        loop {
            let next = self.after(place);
            if next.newlines > ordinal {
                return place;
            }
            place = next;
        }
    }
}

#[inline(always)]
fn len_of<S: Symbol>(extents: &[Extent], symbols: &[S]) -> u32 {
    symbols.iter().map(|symbol| u32::from(extents[symbol.index()].len)).sum()
}

//! From codewords to places in their text, without decoding.

use crate::dictionary::{Extent, Symbol};

/// Symbols between checkpoints.
const STEP: usize = 16;

/// The place just before a symbol.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mark {
    pub index: usize,
    pub bytes: u32,
    pub newlines: u32,
}

/// The bytes and newlines before every [`STEP`]th symbol of a piece.
pub(super) struct Ruler<'a, S> {
    symbols: &'a [S],
    extents: &'a [Extent],
    checkpoints: &'a [(u32, u32)],
}

impl<'a, S: Symbol> Ruler<'a, S> {
    /// Measures `symbols`; `None` unless they have exactly `len` bytes and `newlines` newlines.
    pub fn new(
        symbols: &'a [S],
        extents: &'a [Extent],
        (len, newlines): (u32, u32),
        checkpoints: &'a mut Vec<(u32, u32)>,
    ) -> Option<Self> {
        // Both counts of an extent are added at once, and the sum of the lengths tells them apart.
        let (mut both, mut bytes) = (0u64, 0u64);
        let mut add = |symbols: &[S]| {
            let before = (bytes as u32, ((both - bytes) >> 16) as u32);
            for symbol in symbols {
                let extent = extents[symbol.index()];
                both += u64::from(u32::from(extent.len) | u32::from(extent.newlines) << 16);
                bytes += u64::from(extent.len);
            }
            before
        };
        let (groups, rest) = symbols.as_chunks::<STEP>();
        checkpoints.clear();
        checkpoints.extend(groups.iter().map(|group| add(group)));
        checkpoints.push(add(rest));
        (bytes == len.into() && (both - bytes) >> 16 == newlines.into()).then_some(Self {
            symbols,
            extents,
            checkpoints,
        })
    }

    fn jump(&self, mark: &mut Mark, checkpoint: usize) {
        if checkpoint * STEP > mark.index {
            let (bytes, newlines) = self.checkpoints[checkpoint];
            *mark = Mark { index: checkpoint * STEP, bytes, newlines };
        }
    }

    /// Moves `mark` past one symbol.
    #[inline]
    pub fn step(&self, mark: &mut Mark) {
        let extent = self.extents[self.symbols[mark.index].index()];
        mark.index += 1;
        mark.bytes += u32::from(extent.len);
        mark.newlines += u32::from(extent.newlines);
    }

    /// Moves `mark` forward to symbol `index`.
    #[inline]
    pub fn seek_symbol(&self, mark: &mut Mark, index: usize) {
        self.jump(mark, index / STEP);
        while mark.index < index {
            self.step(mark);
        }
    }

    /// Moves `mark` forward to the symbol that holds newline `ordinal`, which must exist.
    #[inline]
    pub fn seek_newline(&self, mark: &mut Mark, ordinal: u32) {
        let from = mark.index / STEP;
        let ahead = &self.checkpoints[from + 1..];
        let passed = |&(_, newlines): &(u32, u32)| newlines <= ordinal;
        let near = ahead.iter().take(8).take_while(|checkpoint| passed(checkpoint)).count();
        self.jump(mark, from + if near < 8 { near } else { ahead.partition_point(passed) });
        while mark.newlines + u32::from(self.extents[self.symbols[mark.index].index()].newlines)
            <= ordinal
        {
            self.step(mark);
        }
    }
}

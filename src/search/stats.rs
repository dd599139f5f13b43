//! Counters of the work that searches do.

use std::ops::AddAssign;

/// The work that a [`Searcher`](crate::Searcher) has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Bytes of text searched, in whatever form.
    pub text_bytes: u64,
    /// Blocks of archives that were read and searched.
    pub blocks_searched: u64,
    /// Blocks that were ruled out: by an index, a range of times or the option `last`.
    pub blocks_skipped: u64,
    /// Codewords that were scanned as they are.
    pub codewords_scanned: u64,
    /// Bytes of text that were decoded from codewords.
    pub bytes_decoded: u64,
    /// Lines that the automaton was unsure of, and whose text had to decide.
    pub lines_checked: u64,
    /// Columns of fields whose values were read, counted again in each piece of a block.
    pub columns_read: u64,
    /// Columns of the searched pieces whose values were not read.
    pub columns_skipped: u64,
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.text_bytes += other.text_bytes;
        self.blocks_searched += other.blocks_searched;
        self.blocks_skipped += other.blocks_skipped;
        self.codewords_scanned += other.codewords_scanned;
        self.bytes_decoded += other.bytes_decoded;
        self.lines_checked += other.lines_checked;
        self.columns_read += other.columns_read;
        self.columns_skipped += other.columns_skipped;
    }
}

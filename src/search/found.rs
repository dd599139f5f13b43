//! What searching one piece of text yields, before it is joined to its neighbours.

use std::ops::Range;
use std::sync::Arc;

use super::context::Context;
use super::lifted::Lifted;
use crate::archive::Position;
use crate::error::Result;

/// Part of a line that starts or ends in another piece. It holds no terminator.
pub(super) enum Fragment<'a> {
    Bytes(Vec<u8>),
    /// Not decoded, since most such lines are not selected.
    Phrases {
        lifted: Arc<Lifted<'a>>,
        ids: Vec<u32>,
        len: usize,
    },
}

impl Fragment<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Phrases { len, .. } => *len,
        }
    }
}

/// A line that lies wholly in the piece.
#[derive(Clone, Copy, Debug)]
pub(super) struct FoundLine {
    /// How many lines end before it in the piece, if numbers are wanted.
    pub ordinal: u32,
    /// Where it starts in the piece; at most that, if offsets are not wanted and it has no NUL.
    pub offset: u32,
    /// Where it starts in [`Found::text`].
    pub start: u32,
    pub len: u32,
    /// Where its matches end in [`Found::spans`].
    pub spans_end: u32,
    pub selected: bool,
}

impl FoundLine {
    pub fn range(&self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

#[derive(Default)]
pub(super) struct Found<'a> {
    /// Where the piece starts, if it is from an archive; otherwise it follows the last one.
    pub start: Option<Position>,
    /// Its bytes and, if numbers are wanted, its terminators.
    pub extent: Position,
    /// The text before the first terminator, if the piece may start in the middle of a line.
    pub head: Option<Fragment<'a>>,
    /// Whether a terminator follows the head.
    pub head_ends: bool,
    /// The text after the last terminator, unless that is the head or empty.
    pub tail: Option<Fragment<'a>>,
    /// The selected lines between head and tail, if they are only counted.
    pub count: u64,
    /// Otherwise the lines themselves, with every line that may turn out to be context.
    pub lines: Vec<FoundLine>,
    pub text: Vec<u8>,
    pub spans: Vec<Range<usize>>,
    /// Where the first NUL is, if NULs matter.
    pub nul: Option<u32>,
    pub crlf: bool,
    pub invalid_utf8: bool,
    pub unmarked_utf16: bool,
}

impl Found<'_> {
    /// Finds the matches within the lines, if they are wanted.
    pub fn find_spans(&mut self, context: &Context) -> Result<()> {
        if context.options.spans {
            for line in &mut self.lines {
                context.spans(&self.text[line.range()], line.selected, &mut self.spans)?;
                line.spans_end = self.spans.len() as u32;
            }
        }
        Ok(())
    }
}

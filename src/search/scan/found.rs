//! What searching one piece of text yields, before it is joined to its neighbours.

use std::ops::Range;
use std::sync::Arc;

use crate::archive::Position;
use crate::error::Result;
use crate::search::lift::Lifted;
use crate::search::plan::Plan;
use crate::time::Stamp;

/// Part of a line that starts or ends in another piece. It holds no terminator.
pub(in crate::search) enum Fragment<'a> {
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
pub(in crate::search) struct FoundLine {
    /// How many lines end before it in the piece, if numbers are wanted.
    pub ordinal: u32,
    /// Byte offset of the line in its piece. Only a lower bound, unless offsets were asked for or
    /// the piece holds a NUL.
    pub offset: u32,
    /// Where it starts in [`Found::text`].
    pub start: u32,
    pub len: u32,
    /// The index just after its matches in [`Found::spans`].
    pub spans_end: u32,
    pub selected: bool,
}

impl FoundLine {
    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// The result of searching one piece.
#[derive(Default)]
pub(in crate::search) struct Found<'a> {
    /// Where the piece starts, if it is from an archive; otherwise it follows the last one.
    pub start: Option<Position>,
    /// The piece's length in bytes and, if line numbers are wanted, how many lines end in it.
    pub extent: Position,
    /// The text before the first terminator, if the piece may start in the middle of a line.
    pub head: Option<Fragment<'a>>,
    /// Whether a terminator follows the head.
    pub head_ends: bool,
    /// The text after the last terminator, unless that is the head or empty.
    pub tail: Option<Fragment<'a>>,
    /// The selected lines between head and tail, if they are only counted.
    pub count: u64,
    /// The selected lines between head and tail, if they are handed out, together with every line
    /// that may turn out to be context.
    pub lines: Vec<FoundLine>,
    pub text: Vec<u8>,
    pub spans: Vec<Range<usize>>,
    /// Where the first NUL is, if NULs matter.
    pub nul: Option<u32>,
    pub crlf: bool,
    pub invalid_utf8: bool,
    pub unmarked_utf16: bool,
    /// If the join is to judge `lines` by their times, the timestamp that each has or inherits;
    /// `None` where that lies before the piece's whole lines. The lines are then listed even if they
    /// are only counted. If this is empty, every selected line is in the range.
    pub stamps: Vec<Option<Stamp>>,
    /// In a search by time, the timestamp of the last whole line that has one.
    pub last_stamp: Option<Stamp>,
    /// Whether the piece was skipped, and so may have timestamps that are not known.
    pub unread: bool,
}

impl Found<'_> {
    /// Finds the matches within the lines, if they are wanted.
    pub fn find_spans(&mut self, plan: &Plan) -> Result<()> {
        if plan.options.spans {
            for line in &mut self.lines {
                plan.spans(&self.text[line.range()], line.selected, &mut self.spans)?;
                line.spans_end = self.spans.len() as u32;
            }
        }
        Ok(())
    }
}

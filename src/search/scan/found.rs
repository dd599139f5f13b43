//! What searching one piece of text yields, before it is joined to its neighbours.

use std::sync::Arc;

use crate::archive::Position;
use crate::error::Result;
use crate::search::batch::Batch;
use crate::search::lift::Lifted;
use crate::search::plan::Premise;
use crate::time::{PieceTimes, Rank, Stamp};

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

/// What is known of the times in some whole lines, whether they were found or not.
#[derive(Default)]
pub(in crate::search) struct Times {
    /// The timestamp that the next line would inherit from these lines alone, unless `stored` has
    /// it.
    pub last: Option<Stamp>,
    /// The times that an archive has stored of them, if they were not read.
    pub stored: Vec<PieceTimes>,
    /// The timestamps of all of them, if those were asked for.
    pub all: Option<Vec<Stamp>>,
    /// Whether they were skipped, and may have timestamps that are not known.
    pub is_unread: bool,
    /// The start of the member, if no timestamp was found in it, from which to suggest forms.
    pub sample: Vec<u8>,
}

impl Times {
    /// So much of a text without timestamps is looked at, to suggest forms that would fit.
    pub const SAMPLE_LEN: usize = 8 << 10;

    /// The start of `lines` as a [`sample`](Self::sample).
    pub fn sample_of(lines: &[u8]) -> Vec<u8> {
        [&lines[..lines.len().min(Self::SAMPLE_LEN)], b"\n"].concat()
    }
}

/// Searches a piece again, on another premise.
pub(in crate::search) type Again<'a> = Box<dyn FnOnce(Premise) -> Result<Found<'a>> + Send + 'a>;
/// Decodes some lines of a piece that were not listed.
pub(in crate::search) type Spell<'a> = Box<dyn FnOnce() -> Result<Batch> + Send + 'a>;

/// The lines that a piece has of a record which may reach into another.
pub(in crate::search) struct Edge<'a> {
    /// The set of the query's parts that find one of these lines.
    pub finders: u64,
    /// How many of them the batch lists: all or none. They are marked as selected.
    pub listed: usize,
    /// Decodes the lines later, if they are not listed and may turn out to be wanted.
    pub spell: Option<Spell<'a>>,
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
    pub batch: Batch,
    /// Where the first NUL is, if NULs matter.
    pub nul: Option<u32>,
    pub crlf: bool,
    pub invalid_utf8: bool,
    pub unmarked_utf16: bool,
    /// If the join is to judge the lines by their times, the timestamp that each would have if the
    /// piece's whole lines were all that there is. The lines are then listed even if they
    /// are only counted. If this is empty, every selected line is in the range.
    pub stamps: Vec<Option<Stamp>>,
    pub times: Times,
    /// Whether its text was passed over.
    pub is_skipped: bool,
    /// If records are selected: its whole lines before the first record that starts in it, and the
    /// last such record. The count and the rest of the batch are of the records between.
    pub lead: Option<Edge<'a>>,
    pub trail: Option<Edge<'a>>,
    /// The highest rank among the timestamps that start its records.
    pub rank: Option<Rank>,
    /// Whether a line ends inside a quoted cell.
    pub has_open_quote: bool,
    /// The premise that the scan assumed for the lines after the head, if one matters, and the way
    /// to search the piece again should it prove wrong.
    pub premise: Option<(Premise, Again<'a>)>,
    /// A piece is cut before each line that changes the dialect. These are its further parts.
    pub rest: Vec<Found<'a>>,
}

impl Found<'_> {
    /// The length of the piece with all its parts, and where its first NUL is if NULs matter.
    pub fn len_and_nul(&self) -> (u64, Option<u64>) {
        std::iter::once(self).chain(&self.rest).fold((0, None), |(len, nul), part| {
            (len + part.extent.bytes, nul.or(part.nul.map(|nul| len + u64::from(nul))))
        })
    }
}

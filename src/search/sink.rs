//! What a search hands out, and the trait that receives it.

use std::ops::Range;
use std::time::SystemTime;

use super::batch::Batch;
use crate::error::{Error, Result};

/// A selected line, or one of its context.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// The name of its member; `None` in unnamed text.
    pub member: Option<&'a [u8]>,
    /// Its number in its member, from 1; 0 without [`line_numbers`](crate::SearchOptions::line_numbers).
    pub number: u64,
    /// Where it starts in its member; 0 without [`offsets`](crate::SearchOptions::offsets).
    pub offset: u64,
    /// The line, without its terminator.
    pub text: &'a [u8],
    /// `false` only for a last line that has no terminator.
    pub terminated: bool,
    /// `false` for context.
    pub selected: bool,
    /// With [`spans`](crate::SearchOptions::spans), the non-empty matches in `text`. Under an
    /// inverted query it is the context that has them.
    pub spans: &'a [Range<usize>],
    /// With [`time`](crate::SearchOptions::time) and
    /// [`line_times`](crate::SearchOptions::line_times), its time, if it has one.
    pub time: Option<SystemTime>,
}

/// A copy of a [`Line`] that outlives the call of the sink.
#[derive(Clone, Debug)]
pub struct OwnedLine {
    /// The line, but for the parts that it borrows.
    rest: Line<'static>,
    member: Option<Box<[u8]>>,
    text: Box<[u8]>,
    spans: Box<[Range<usize>]>,
}

impl From<&Line<'_>> for OwnedLine {
    fn from(line: &Line) -> Self {
        Self {
            rest: Line { member: None, text: &[], spans: &[], ..*line },
            member: line.member.map(Box::from),
            text: line.text.into(),
            spans: line.spans.into(),
        }
    }
}

impl OwnedLine {
    /// The line as it was handed out.
    pub fn as_line(&self) -> Line<'_> {
        Line { member: self.member.as_deref(), text: &self.text, spans: &self.spans, ..self.rest }
    }
}

/// What is known of a member once it has been searched.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// How many lines were selected.
    pub selected: u64,
    /// Where the last selected line ends, its terminator included; 0 unless offsets were wanted.
    pub selected_end: u64,
    /// How many bytes of text were searched.
    pub searched: u64,
    /// Where the NUL is that made the text count as binary.
    pub binary: Option<u64>,
    /// Whether a line was selected, but held back because the text is binary.
    pub binary_match: bool,
    /// Whether part of the text could not be searched, so that matches may be missing.
    pub damaged: bool,
    /// Whether the text was seen to have lines that end in CRLF.
    pub crlf: bool,
    /// Whether the text was seen not to be UTF-8. Looked for only if a pattern is not ASCII.
    pub invalid_utf8: bool,
    /// Whether the text looks like UTF-16, but has no byte-order mark.
    pub unmarked_utf16: bool,
    /// In a search by [`time`](crate::SearchOptions::time), whether a timestamp was found in the
    /// text. `None` if there is no text, or none was found but some text was not read.
    pub has_timestamp: Option<bool>,
}

/// How a search goes on after a [`Sink`] has been called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    /// Go on.
    Continue,
    /// Leave the rest of this member unsearched. [`Sink::end`] is still called.
    NextMember,
    /// End the search, with no further calls.
    Stop,
}

/// Receives the results of a search, in order, on the thread that started it.
///
/// Each member that is a file gets `begin`, its lines, and `end`; input without names is one
/// member. The names of members inside members are joined by `:`.
pub trait Sink {
    /// A member begins.
    fn begin(&mut self, _member: Option<&[u8]>) -> Flow {
        Flow::Continue
    }

    /// A selected line, or context.
    fn line(&mut self, line: &Line) -> Flow;

    /// Takes many lines in one call. Not part of the API.
    #[doc(hidden)]
    fn __batch(&mut self, batch: &mut Batch) -> Flow {
        let mut flows = batch.map(|line| self.line(&line));
        flows.find(|&flow| flow != Flow::Continue).unwrap_or(Flow::Continue)
    }

    /// The member has ended.
    fn end(&mut self, _summary: &Summary) -> Flow {
        Flow::Continue
    }

    /// Part of the input could not be read or searched. Return the error to end the search with
    /// it, as the default does, or `Ok` to go on with whatever can still be trusted.
    fn damage(&mut self, error: Error) -> Result<()> {
        Err(error)
    }

    /// Something is amiss that does not change the results, such as a damaged index.
    fn warning(&mut self, _message: &str) {}
}

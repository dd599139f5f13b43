//! A line, as a search hands it out.

use std::ops::Range;
use std::time::SystemTime;

/// A selected line, or one of its context.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// The name of its member; `None` in unnamed text.
    pub member: Option<&'a [u8]>,
    /// Its number in its member, from 1; 0 without
    /// [`line_numbers`](crate::SearchOptions::line_numbers).
    pub number: u64,
    /// Where it starts in its member; 0 without [`offsets`](crate::SearchOptions::offsets).
    pub offset: u64,
    /// The line, without its terminator.
    pub text: &'a [u8],
    /// `false` only for a last line that has no terminator.
    pub terminated: bool,
    /// `false` for context.
    pub selected: bool,
    /// In a search for [records](crate::Query::with_records), whether it is not the first of its
    /// own.
    pub continues: bool,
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

//! The trait that receives what a search finds.

use std::sync::Arc;

use super::collect::{Collector, Origin, Part};
use super::line::Line;
use super::notice::Notice;
use crate::error::{Error, Result};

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

/// Receives the results of a search, in order. It is called on the thread that started the search,
/// except by [`search_all`](crate::Searcher::search_all).
///
/// Each member that is a file gets `begin`, its lines, and `end`; input without names is one
/// member. The names of members inside members are joined by `:`.
pub trait Sink {
    /// The calls that follow are about this input. Merging and following go back and forth between
    /// members that are under way.
    fn switch(&mut self, _origin: &Origin) {}

    /// A member begins.
    fn begin(&mut self, _member: Option<&[u8]>) -> Flow {
        Flow::Continue
    }

    /// A selected line, or context.
    fn line(&mut self, line: &Line) -> Flow;

    /// What the search's threads are to make of the lines that they find. It is asked for once,
    /// before the search starts. Merging uses none.
    fn collector(&mut self) -> Option<Arc<dyn Collector>> {
        None
    }

    /// What the collector has made of the next lines. They are not given to [`line`](Self::line).
    fn part(&mut self, _part: Part) -> Flow {
        Flow::Continue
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

    /// The results may not be what the user meant. By default this is a warning.
    fn notice(&mut self, notice: &Notice) {
        self.warning(&notice.to_string());
    }

    /// More input is about to be waited for, so anything that the sink holds back should go out.
    /// A search that follows files calls this at least once a second while nothing arrives.
    fn idle(&mut self) -> Flow {
        Flow::Continue
    }

    /// Whether to end the search now. It is asked every so often, even if no line is selected.
    fn is_done(&mut self) -> bool {
        false
    }
}

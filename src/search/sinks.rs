//! Ready-made sinks.

use super::line::Line;
use super::sink::{Flow, Sink, Summary};

/// A sink that adds up the selected lines of all members.
///
/// Counting is quickest with [`lines`](crate::SearchOptions::lines) turned off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counter {
    /// The lines selected so far.
    pub selected: u64,
}

impl Sink for Counter {
    fn line(&mut self, _: &Line) -> Flow {
        Flow::Continue
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.selected += summary.selected;
        Flow::Continue
    }
}

/// A sink that calls a closure with each line. If the closure fails, the search stops, and
/// [`finish`](Self::finish) gives the error.
///
/// ```
/// use std::io::Write;
/// use vfgrep::{EachLine, Flow, Query, Searcher};
///
/// let searcher = Searcher::new(&Query::new("two", &Default::default())?, &Default::default());
/// let mut out = Vec::new();
/// let mut sink = EachLine::new(|line| writeln!(out, "{}", line.number).map(|()| Flow::Continue));
/// searcher.reader(&b"one\ntwo\n"[..], &mut sink)?;
/// sink.finish()?;
/// assert_eq!(out, b"2\n");
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "`finish` gives the closure's error"]
pub struct EachLine<F, E> {
    receive: F,
    error: Option<E>,
}

impl<F: FnMut(&Line) -> Result<Flow, E>, E> EachLine<F, E> {
    /// A sink that hands lines to `receive`.
    pub fn new(receive: F) -> Self {
        Self { receive, error: None }
    }

    /// The error that stopped the search, if the closure gave one.
    pub fn finish(self) -> Result<(), E> {
        self.error.map_or(Ok(()), Err)
    }
}

impl<F: FnMut(&Line) -> Result<Flow, E>, E> Sink for EachLine<F, E> {
    fn line(&mut self, line: &Line) -> Flow {
        if self.error.is_some() {
            return Flow::Stop;
        }
        (self.receive)(line).unwrap_or_else(|error| {
            self.error = Some(error);
            Flow::Stop
        })
    }
}

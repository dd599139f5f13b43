//! Making something of lines on the thread that found them, such as output or a tally.

use std::any::Any;
use std::ops::Range;

use super::batch::Batch;
use super::line::Line;

/// The input that some results are from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// How many inputs came before it.
    pub input: usize,
    /// Its [label](crate::SearchInput::label).
    pub label: Vec<u8>,
    /// Tells apart the members that are under way at once. Each has its own from `begin` to `end`.
    pub lane: usize,
}

/// Works on lines in parallel, on behalf of a [`Sink`](crate::Sink).
///
/// The lines are those that the sink would get, once each, but in no order. The sink gets the
/// parts that are made of them, in order.
///
/// ```
/// use std::sync::Arc;
/// use vfgrep::{Collector, Flow, Line, Lines, Part, Query, Searcher, Sink};
///
/// struct Lengths(usize);
///
/// impl Collector for Lengths {
///     fn collect(&self, lines: Lines) -> Option<Part> {
///         Some(Part::new(lines.map(|line| line.text.len()).sum::<usize>(), 0))
///     }
/// }
///
/// impl Sink for Lengths {
///     fn collector(&mut self) -> Option<Arc<dyn Collector>> {
///         Some(Arc::new(Lengths(0)))
///     }
///
///     fn part(&mut self, part: Part) -> Flow {
///         self.0 += part.take::<usize>().unwrap_or(0);
///         Flow::Continue
///     }
///
///     fn line(&mut self, line: &Line) -> Flow {
///         self.0 += line.text.len();
///         Flow::Continue
///     }
/// }
///
/// let searcher = Searcher::new(&Query::new("t", &Default::default())?, &Default::default());
/// let mut total = Lengths(0);
/// searcher.reader(&b"one\ntwo\nthree\n"[..], &mut total)?;
/// assert_eq!(total.0, 8);
/// # Ok::<(), vfgrep::Error>(())
/// ```
pub trait Collector: Send + Sync {
    /// Makes a part of some lines of one member. With `None` they go to the sink one by one.
    fn collect(&self, lines: Lines) -> Option<Part>;
}

/// What a [`Collector`] has made.
#[derive(Debug)]
pub struct Part {
    value: Box<dyn Any + Send>,
    pub(super) weight: usize,
}

impl Part {
    /// A part that holds `value`, which takes about `weight` bytes of memory. The search goes by
    /// that to bound what waits for the sink.
    pub fn new(value: impl Any + Send, weight: usize) -> Self {
        Self { value: Box::new(value), weight }
    }

    /// The value, unless it is of another type.
    pub fn take<T: Any>(self) -> Option<T> {
        self.value.downcast().ok().map(|value| *value)
    }
}

/// Some of a member's selected lines and context, in order. There is at least one.
#[derive(Clone, Debug)]
pub struct Lines<'a> {
    pub(super) origin: &'a Origin,
    pub(super) batch: &'a Batch,
    /// The lines that have yet to be taken.
    pub(super) rest: Range<usize>,
}

impl<'a> Lines<'a> {
    /// The input that they are from.
    pub fn origin(&self) -> &'a Origin {
        self.origin
    }

    /// The buffer of which each line's text is a slice. The bytes after a line let it be copied in
    /// whole words.
    pub fn buffer(&self) -> &'a [u8] {
        &self.batch.text
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Line<'a>> {
        self.rest.next().map(|at| self.batch.line(at))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rest.size_hint()
    }
}

impl ExactSizeIterator for Lines<'_> {}

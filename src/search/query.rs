//! A compiled pattern, and the simplest ways to use it.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::plan::Plan;
use super::{Flow, Line, SearchOptions, Searcher, Sink, Summary};
use crate::archive::Archive;
use crate::error::Result;
use crate::pattern::{Matcher, QueryOptions};

/// Which lines to select. Build it once: clones share it, and it may be used from many threads.
///
/// ```
/// use vfgrep::{Query, QueryOptions, Syntax};
///
/// let mut options = QueryOptions::default();
/// options.syntax = Syntax::Extended;
/// options.ignore_case = true;
/// assert!(Query::new("timeout|refused", &options).is_ok());
/// assert!(Query::new("(unclosed", &options).is_err());
/// ```
#[derive(Clone, Debug)]
pub struct Query(pub(super) Arc<Compiled>);

#[derive(Debug)]
pub(super) struct Compiled {
    pub matcher: Matcher,
    pub options: QueryOptions,
    /// Whether all the patterns are ASCII.
    pub ascii: bool,
}

impl Query {
    /// Compiles a pattern. As in grep, a newline in it separates two patterns.
    pub fn new(pattern: impl AsRef<[u8]>, options: &QueryOptions) -> Result<Self> {
        Self::any_of([pattern], options)
    }

    /// Compiles several patterns, any of which may match. With none, no line matches.
    pub fn any_of(
        patterns: impl IntoIterator<Item: AsRef<[u8]>>,
        options: &QueryOptions,
    ) -> Result<Self> {
        let patterns: Vec<_> = patterns.into_iter().collect();
        let patterns: Vec<&[u8]> = patterns.iter().map(AsRef::as_ref).collect();
        Ok(Self(Arc::new(Compiled {
            matcher: Matcher::new(&patterns, options)?,
            options: options.clone(),
            ascii: patterns.iter().all(|pattern| pattern.is_ascii()),
        })))
    }

    /// What grep would warn of in the patterns, such as a stray backslash.
    pub fn warnings(&self) -> &[String] {
        self.0.matcher.warnings()
    }

    /// How archives will be searched, and why. The wording is for people, and may change.
    pub fn explain(&self) -> String {
        Plan::choose(&self.0).to_string()
    }

    /// How many lines of `archive` are selected, in all its members.
    pub fn count(&self, archive: &Archive) -> Result<u64> {
        struct Counter(u64);

        impl Sink for Counter {
            fn line(&mut self, _: &Line) -> Flow {
                Flow::Continue
            }

            fn end(&mut self, summary: &Summary) -> Flow {
                self.0 += summary.selected;
                Flow::Continue
            }
        }

        let options = SearchOptions { lines: false, ..SearchOptions::default() };
        let mut counter = Counter(0);
        Searcher::new(self, &options).archive(archive, &mut counter)?;
        Ok(counter.0)
    }

    /// Calls `receive` with each selected line of `archive`, in order, until it breaks.
    ///
    /// Damage ends the search with an error. For more control, use a [`Searcher`].
    pub fn search(
        &self,
        archive: &Archive,
        receive: impl FnMut(&Line) -> ControlFlow<()>,
    ) -> Result<()> {
        struct Receiver<F>(F);

        impl<F: FnMut(&Line) -> ControlFlow<()>> Sink for Receiver<F> {
            fn line(&mut self, line: &Line) -> Flow {
                if self.0(line).is_break() { Flow::Stop } else { Flow::Continue }
            }
        }

        Searcher::new(self, &SearchOptions::default()).archive(archive, &mut Receiver(receive))
    }
}

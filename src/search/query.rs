//! A compiled pattern.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::plan::Compiled;
use crate::error::Result;
use crate::pattern::QueryOptions;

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
        Ok(Self(Arc::new(Compiled::new(&patterns, options)?)))
    }

    /// What grep would warn of in the patterns, such as a stray backslash.
    pub fn warnings(&self) -> &[String] {
        self.0.matcher.warnings()
    }

    /// Calls `each` with the non-empty matches in `line` from byte `start` on, as `grep -o` prints
    /// them, until it breaks. The text before `start` still counts for anchors and word edges.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// let query = vfgrep::Query::new(r"\<[0-9]\+", &Default::default())?;
    /// let mut found = Vec::new();
    /// query.find_matches(b"17 of 230", 1, |span| {
    ///     found.push((span.start, span.end));
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(found, [(6, 9)]);
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn find_matches(
        &self,
        line: &[u8],
        start: usize,
        mut each: impl FnMut(Range<usize>) -> ControlFlow<()>,
    ) -> Result<()> {
        Ok(self.0.matcher.each_span(line, start, &mut each)?)
    }

    /// How archives will be searched, and why. The wording is for people, and may change.
    pub fn explain(&self) -> String {
        self.0.strategy().to_string()
    }
}

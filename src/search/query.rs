//! A compiled question: patterns, and all that narrows what they select.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::plan::{Compiled, Part, Plan, Starts, Test};
use crate::error::Result;
use crate::keys::{Condition, Extract, LogFormat};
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

    /// Also requires one of these `patterns` to match, as a further grep in a pipe would. They are
    /// compiled under the query's options, but for `invert`.
    ///
    /// ```
    /// use vfgrep::{Condition, Query};
    ///
    /// let query = Query::new("ERROR", &Default::default())?
    ///     .and(["timeout", "refused"])?
    ///     .and_not(["healthcheck"])?
    ///     .with_condition(Condition::new("status>=500")?)?;
    /// let log = b"ERROR timeout status=504\nERROR timeout status=408\nERROR full status=507\n";
    /// let mut counter = vfgrep::Counter::default();
    /// vfgrep::Searcher::new(&query, &Default::default()).reader(&log[..], &mut counter)?;
    /// assert_eq!(counter.selected, 1);
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn and(self, patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Self> {
        self.with_patterns(&Vec::from_iter(patterns), false)
    }

    /// Also requires that none of these `patterns` matches.
    pub fn and_not(self, patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<Self> {
        self.with_patterns(&Vec::from_iter(patterns), true)
    }

    fn with_patterns(mut self, patterns: &[impl AsRef<[u8]>], is_negated: bool) -> Result<Self> {
        let patterns: Vec<&[u8]> = patterns.iter().map(AsRef::as_ref).collect();
        Arc::make_mut(&mut self.0).add_patterns(&patterns, is_negated)?;
        Ok(self)
    }

    /// Also requires a `condition` on a key to hold. The query's options do not apply to it.
    pub fn with_condition(mut self, condition: Condition) -> Result<Self> {
        let test = Test::Key(condition, Arc::default());
        Arc::make_mut(&mut self.0).add(Part { test, is_negated: false, is_trivial: false })?;
        Ok(self)
    }

    /// Makes a key of each named group of a regular expression, such as `from (?<source>[0-9.]+)`,
    /// in the syntax of the `regex` crate. That alone selects no line and leaves none out.
    pub fn with_extract(mut self, expression: &str) -> Result<Self> {
        let extract = Extract::new(expression, self.0.options.utf8)?;
        Arc::make_mut(&mut self.0).extracts.push(extract);
        Ok(self)
    }

    /// Reads keys only in this `format`, in place of telling it from the text.
    #[must_use]
    pub fn with_log_format(mut self, format: LogFormat) -> Self {
        Arc::make_mut(&mut self.0).format = Some(format);
        self
    }

    /// Selects whole records: a line with a timestamp of its own, and the lines up to the next
    /// such.
    ///
    /// A pattern or a condition holds for a record if it does for any of its lines. Counts,
    /// context, `max_count` and `last` are then of records, and all the lines of one have its time.
    #[must_use]
    pub fn with_records(mut self) -> Self {
        Arc::make_mut(&mut self.0).starts = Some(Starts::Stamped);
        self
    }

    /// As [`with_records`](Self::with_records), but they start at the lines that match `pattern`.
    /// It is in the query's syntax, but `word`, `whole_line` and `invert` do not apply to it.
    pub fn with_record_start(mut self, pattern: impl AsRef<[u8]>) -> Result<Self> {
        let options = QueryOptions { word: false, whole_line: false, ..self.0.options.clone() };
        let matcher = Matcher::new(&[pattern.as_ref()], &options)?;
        let compiled = Arc::make_mut(&mut self.0);
        compiled.warnings.extend_from_slice(matcher.warnings());
        compiled.starts = Some(Starts::Matching(matcher.into()));
        Ok(self)
    }

    /// What grep would warn of in the patterns, such as a stray backslash.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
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
        Ok(self.0.matcher.spanner().each_span(line, start, &mut each)?)
    }

    /// How archives will be searched, and why. The wording is for people, and may change.
    pub fn explain(&self) -> String {
        Plan::new(&self.0, &Default::default()).explain()
    }
}

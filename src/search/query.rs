//! A compiled pattern.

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

    /// How archives will be searched, and why. The wording is for people, and may change.
    pub fn explain(&self) -> String {
        self.0.strategy().to_string()
    }
}

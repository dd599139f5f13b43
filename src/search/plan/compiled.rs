//! What a [`Query`](crate::Query) holds.

use super::strategy::Strategy;
use crate::error::Result;
use crate::pattern::{Matcher, QueryOptions};

/// Patterns that are ready to match, with the options that they were compiled under.
#[derive(Debug)]
pub(in crate::search) struct Compiled {
    pub matcher: Matcher,
    pub options: QueryOptions,
    /// Whether all the patterns are ASCII.
    pub ascii: bool,
}

impl Compiled {
    pub fn new(patterns: &[&[u8]], options: &QueryOptions) -> Result<Self> {
        Ok(Self {
            matcher: Matcher::new(patterns, options)?,
            options: options.clone(),
            ascii: patterns.iter().all(|pattern| pattern.is_ascii()),
        })
    }

    /// How codewords are searched for these patterns. The first call builds the line automaton.
    pub fn strategy(&self) -> Strategy<'_> {
        Strategy::choose(&self.matcher, &self.options)
    }
}

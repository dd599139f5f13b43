//! Patterns: from grep's syntax to a line automaton and to matchers of plain bytes.
//!
//! Nothing here knows of archives, and nothing here applies `invert`.

mod automaton;
mod options;

use std::ops::Range;

use regex_syntax::hir::Hir;

use crate::error::Result;
pub(crate) use automaton::{LineAutomaton, Verdict};
pub use options::{QueryOptions, Syntax};

/// Why a pattern was refused.
#[derive(Clone, Debug, thiserror::Error)]
#[error("invalid pattern")]
pub struct PatternError {}

/// Compiled patterns. Each engine is built when it is first needed.
#[derive(Debug)]
pub(crate) struct Matcher {}

impl Matcher {
    /// A line matches if any pattern does. A newline inside a pattern separates two patterns.
    pub fn new(_patterns: &[&[u8]], _options: &QueryOptions) -> Result<Self> {
        todo!()
    }

    /// What grep would warn of, without the program's name or "warning: ".
    pub fn warnings(&self) -> &[String] {
        todo!()
    }

    /// The automaton, or why there is none that is worth running.
    pub fn automaton(&self) -> Result<&LineAutomaton, &'static str> {
        todo!()
    }

    /// Why the automaton is unsure of some lines, if it is.
    pub fn approximation(&self) -> Option<&'static str> {
        todo!()
    }

    /// Whether `line`, which has no terminator, matches.
    pub fn is_match(&self, _line: &[u8]) -> Result<bool> {
        todo!()
    }

    /// Calls `found` with each matching line of `text` (without its terminator), in order, until
    /// it returns `false`. `text` is whole lines; the last may lack its terminator.
    pub fn matching_lines(
        &self,
        _text: &[u8],
        _found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        todo!()
    }

    /// Appends the non-empty matches in `line` that `grep -o` prints.
    pub fn spans(&self, _line: &[u8], _spans: &mut Vec<Range<usize>>) -> Result<()> {
        todo!()
    }

    /// An expression that matches somewhere in every matching line, and maybe in others.
    pub fn necessary(&self) -> Option<Hir> {
        todo!()
    }
}

//! What a [`Query`](crate::Query) holds.

use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::keys::{Condition, Extract, LogFormat};
use crate::pattern::{Matcher, QueryOptions, Syntax};

/// Sets of parts are kept as the bits of a `u64`.
const MAX_PARTS: usize = 64;

/// Patterns and conditions that are ready to match, with the options that they were compiled under.
#[derive(Clone, Debug)]
pub(in crate::search) struct Compiled {
    /// The main patterns.
    pub matcher: Arc<Matcher>,
    pub options: QueryOptions,
    /// All that a line or a record has to pass, the main patterns first.
    pub parts: Vec<Part>,
    /// Whether all the patterns are ASCII.
    pub ascii: bool,
    pub warnings: Vec<String>,
    pub extracts: Vec<Extract>,
    pub format: Option<LogFormat>,
    /// Set if it is records that are selected, and not lines.
    pub starts: Option<Starts>,
}

/// The lines at which records start.
#[derive(Clone, Debug)]
pub(in crate::search) enum Starts {
    Stamped,
    Matching(Arc<Matcher>),
}

/// One test that a line or record must pass: a list of patterns, or a condition on a key.
#[derive(Clone, Debug)]
pub(in crate::search) struct Part {
    pub test: Test,
    /// Whether a line has to fail the test.
    pub is_negated: bool,
    /// Whether every line passes the test, as it does the empty pattern.
    pub is_trivial: bool,
}

#[derive(Clone, Debug)]
pub(in crate::search) enum Test {
    Pattern(Arc<Matcher>),
    /// A condition, and matchers for its *witnesses*: strings of which every line that meets it
    /// holds one. The matchers are made when first needed: one for text without backslashes, and
    /// one for text with them.
    Key(Condition, Arc<[OnceLock<Option<Matcher>>; 2]>),
}

impl Part {
    pub fn of(matcher: Arc<Matcher>, is_negated: bool) -> Self {
        Self { test: Test::Pattern(matcher), is_negated, is_trivial: false }
    }

    /// A matcher that finds at least the lines of `text` that the part selects, if there is one.
    pub fn finder(&self, options: &QueryOptions, text: &[u8]) -> Option<&Matcher> {
        match &self.test {
            _ if self.is_negated || self.is_trivial => None,
            Test::Pattern(matcher) => Some(matcher),
            Test::Key(condition, witnesses) => {
                let options =
                    QueryOptions { null_data: options.null_data, ..bytewise(Syntax::Fixed) };
                // An escape may stand for any part of a value. So short a witness slows the search
                // for the others, and most text has none.
                let has_escapes = memchr::memchr(b'\\', text).is_some();
                let of = |mut strings: Vec<Vec<u8>>| {
                    strings.extend(has_escapes.then(|| b"\\".into()));
                    Matcher::new(&Vec::from_iter(strings.iter().map(Vec::as_slice)), &options).ok()
                };
                witnesses[usize::from(has_escapes)]
                    .get_or_init(|| of(condition.witnesses()?))
                    .as_ref()
            }
        }
    }
}

/// The options for a pattern of the search's own making.
pub(in crate::search) fn bytewise(syntax: Syntax) -> QueryOptions {
    QueryOptions { syntax, utf8: false, ..QueryOptions::default() }
}

impl Compiled {
    pub fn new(patterns: &[&[u8]], options: &QueryOptions) -> Result<Self> {
        let matcher = Arc::new(Matcher::new(patterns, options)?);
        let (parts, warnings, extracts, format, starts) = Default::default();
        let options = options.clone();
        let mut compiled = Self {
            matcher: matcher.clone(),
            options,
            parts,
            ascii: true,
            warnings,
            extracts,
            format,
            starts,
        };
        compiled.add_matcher(matcher, patterns, compiled.options.invert)?;
        Ok(compiled)
    }

    pub fn add_patterns(&mut self, patterns: &[&[u8]], is_negated: bool) -> Result<()> {
        self.add_matcher(Matcher::new(patterns, &self.options)?.into(), patterns, is_negated)
    }

    fn add_matcher(
        &mut self,
        matcher: Arc<Matcher>,
        patterns: &[&[u8]],
        is_negated: bool,
    ) -> Result<()> {
        self.ascii &= patterns.iter().all(|pattern| pattern.is_ascii());
        self.warnings.extend_from_slice(matcher.warnings());
        let is_trivial = patterns == [b""] && !self.options.word && !self.options.whole_line;
        self.add(Part { is_trivial, ..Part::of(matcher, is_negated) })
    }

    pub fn add(&mut self, part: Part) -> Result<()> {
        if self.parts.len() == MAX_PARTS {
            let what = "the number of patterns and conditions that must all hold";
            return Err(Error::Limit { what, limit: MAX_PARTS as u64 });
        }
        self.parts.push(part);
        Ok(())
    }

    /// The parts that can rule a line out. There is at least one, unless records are selected.
    pub fn deciding_parts(&self) -> Vec<Part> {
        let decides = |part: &&Part| !part.is_trivial || part.is_negated;
        let parts: Vec<_> = self.parts.iter().filter(decides).cloned().collect();
        if parts.is_empty() && self.starts.is_none() { self.parts[..1].into() } else { parts }
    }

    /// The conditions among its parts.
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.parts.iter().filter_map(|part| match &part.test {
            Test::Key(condition, _) => Some(condition),
            Test::Pattern(_) => None,
        })
    }
}

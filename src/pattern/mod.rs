//! Patterns: from grep's syntax to a line automaton and to matchers of plain bytes.
//!
//! The module `parse` turns patterns into a list of strings or into a `tree`, and a tree becomes an
//! `nfa`. The subset construction in `subset` makes that deterministic in two ways. The `automaton`,
//! which the search lifts to codewords, is built whole and reads bytes. The `engine`, which searches
//! plain text, builds its states as the text calls for them and reads characters.
//!
//! Nothing here knows of archives, and nothing here applies `invert`.

mod alphabet;
mod automaton;
mod class;
mod engine;
mod error;
mod filter;
mod hir;
mod keywords;
mod locale;
mod nfa;
mod options;
mod parse;
mod set;
mod subset;
#[cfg(test)]
mod tests;
mod tree;

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use crate::kernel::Kernel;
use automaton::Built;
pub(crate) use automaton::LineAutomaton;
use engine::{EachSpan, Regex, Session, Strings};
pub(crate) use error::Failure;
pub use error::PatternError;
use error::{Fault, Result};
pub(crate) use keywords::{Keywords, Role};
pub use options::{QueryOptions, Syntax};
use parse::StringList;
pub(crate) use subset::Verdict;
use tree::Tree;

/// Compiled patterns. Each engine is built when it is first needed.
#[derive(Debug)]
pub(crate) struct Matcher {
    options: QueryOptions,
    engine: Engine,
    warnings: Vec<String>,
    automaton: OnceLock<Result<Built, &'static str>>,
    keywords: OnceLock<Option<Keywords>>,
}

#[derive(Debug)]
enum Engine {
    Strings(Box<Strings>),
    Regex(Box<Regex>),
}

impl Matcher {
    /// A line matches if any pattern does. A newline inside a pattern separates two patterns.
    pub fn new(patterns: &[&[u8]], options: &QueryOptions) -> Result<Self> {
        let patterns = patterns.iter().flat_map(|pattern| pattern.split(|&byte| byte == b'\n'));
        let mut warnings = Vec::new();
        let engine = if let Some(list) = StringList::parse(patterns.clone(), options) {
            match Strings::new(list, options)? {
                strings if strings.is_better_as_regex() => {
                    Engine::Regex(Regex::new(strings.list.to_tree(options), options).into())
                }
                strings => Engine::Strings(strings.into()),
            }
        } else if options.syntax == Syntax::Perl {
            Engine::Regex(perl(patterns, options)?.into())
        } else {
            let tree;
            (tree, warnings) = parse::parse(patterns, options)?;
            Engine::Regex(Regex::new(tree, options).into())
        };
        let (automaton, keywords) = Default::default();
        Ok(Self { options: options.clone(), engine, warnings, automaton, keywords })
    }

    /// What grep would warn of, without the program's name or "warning: ".
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The automaton, or why there is none that is worth running.
    pub fn automaton(&self) -> Result<&LineAutomaton, &'static str> {
        self.built().map(|built| &built.automaton)
    }

    /// What can stand for a list of strings that has no automaton, if anything can.
    pub fn keywords(&self) -> Option<&Keywords> {
        let Engine::Strings(strings) = &self.engine else { return None };
        self.keywords.get_or_init(|| Keywords::new(&strings.list, &self.options)).as_ref()
    }

    /// Why the automaton is unsure of some lines, if it is.
    pub fn approximation(&self) -> Option<&'static str> {
        self.built().ok()?.approximation
    }

    fn built(&self) -> Result<&Built, &'static str> {
        /// More bytes of strings than this have no automaton that is worth lifting.
        const MAX_STRINGS_LEN: usize = 1 << 14;
        let built = self.automaton.get_or_init(|| {
            if matches!(&self.engine, Engine::Strings(strings) if strings.is_too_varied()) {
                return Err(automaton::TOO_LARGE);
            }
            let (tree, doubt) = self.regular(MAX_STRINGS_LEN).ok_or(automaton::TOO_LARGE)?;
            automaton::build(&tree, doubt, &self.options)
        });
        built.as_ref().map_err(|reason| *reason)
    }

    /// An expression without back-references that matches in every matching line, and why it may
    /// match in others. There is none for strings that are longer than `max_len` in all.
    fn regular(&self, max_len: usize) -> Option<(Cow<'_, Tree>, Option<&'static str>)> {
        match &self.engine {
            Engine::Regex(regex) => {
                let (tree, doubt) = regex.regular();
                Some((Cow::Borrowed(tree), doubt))
            }
            Engine::Strings(strings) => {
                let (list, options) = (&strings.list, &self.options);
                // Under `-i` a stray byte is sought in the upper case of a line; no tree says that.
                let fits = list.total_len() + list.len() <= max_len
                    && (!options.ignore_case || !options.utf8 || list.is_utf8());
                fits.then(|| (Cow::Owned(list.to_tree(options)), None))
            }
        }
    }

    /// Whether `line`, which has no terminator, matches.
    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        match &self.engine {
            Engine::Strings(strings) => strings.is_match(self.options.visible(line)),
            Engine::Regex(regex) => regex.is_match(self.options.visible(line)),
        }
    }

    /// Calls `found` with each matching line of `text` (without its terminator), in order, until
    /// it returns `false`. `text` is whole lines; the last may lack its terminator.
    pub fn matching_lines(
        &self,
        kernel: Kernel,
        text: &[u8],
        found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        match &self.engine {
            Engine::Strings(strings) => strings.matching_lines(kernel, text, found),
            Engine::Regex(regex) => regex.matching_lines(text, found),
        }
    }

    /// Appends the non-empty matches in `line` that `grep -o` prints.
    #[cfg(test)]
    pub fn spans(&self, line: &[u8], spans: &mut Vec<Range<usize>>) -> Result<()> {
        self.spanner().first_spans(line, usize::MAX, spans)
    }

    /// What finds the matches in lines, on this thread.
    pub fn spanner(&self) -> Spanner<'_> {
        Spanner { matcher: self, ends: None }
    }

    /// An expression that matches somewhere in every matching line, and maybe in others.
    #[cfg(any(test, feature = "index"))]
    pub fn necessary(&self) -> Option<regex_syntax::hir::Hir> {
        /// Looking up more bytes of strings than this in an index takes longer than searching.
        const MAX_STRINGS_LEN: usize = 1 << 18;
        let (tree, _) = self.regular(MAX_STRINGS_LEN)?;
        Some(hir::widened(&tree.root, &tree.sets))
    }
}

/// Finds the matches of a matcher in one line after another.
pub(crate) struct Spanner<'a> {
    matcher: &'a Matcher,
    ends: Option<Session<'a>>,
}

impl Spanner<'_> {
    /// Appends the first `count` of the non-empty matches in `line` that `grep -o` prints.
    #[inline]
    pub fn first_spans(
        &mut self,
        line: &[u8],
        count: usize,
        spans: &mut Vec<Range<usize>>,
    ) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let full = spans.len().saturating_add(count);
        self.each_span(line, 0, &mut |span| {
            spans.push(span);
            if spans.len() < full { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })
    }

    /// Calls `each` with the non-empty matches in `line` from byte `start` on, until it breaks.
    /// The text before `start` still counts for anchors, word edges and look-behind.
    #[inline]
    pub fn each_span(&mut self, line: &[u8], start: usize, each: &mut impl EachSpan) -> Result<()> {
        let line = self.matcher.options.visible(line);
        match &self.matcher.engine {
            _ if start >= line.len() => Ok(()),
            Engine::Strings(strings) => {
                strings.each_span(line, start, each);
                Ok(())
            }
            Engine::Regex(regex) => regex.each_span(line, start, &mut self.ends, each),
        }
    }
}

fn perl<'a>(mut patterns: impl Iterator<Item = &'a [u8]>, options: &QueryOptions) -> Result<Regex> {
    let refusal = |message: &str| Fault::Perl(message.into()).anywhere();
    let pattern = patterns.next().unwrap_or_default();
    if patterns.any(|other| other != pattern) {
        return Err(refusal("the -P option only supports a single pattern").into());
    }
    #[cfg(feature = "perl")]
    return Regex::perl(pattern, options);
    #[cfg(not(feature = "perl"))]
    {
        let _ = options;
        Err(refusal("Perl matching is not supported in a build without the feature `perl`").into())
    }
}

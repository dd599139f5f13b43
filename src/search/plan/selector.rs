//! The one place that decides whether a line is selected: by its text, or by an automaton.

use std::sync::OnceLock;

use memchr::memchr_iter;

use super::compiled::{Compiled, Part, Test};
use super::strategy::{Product, Strategy};
use crate::error::Result;
use crate::kernel::Kernel;
use crate::keys::{self, Dialect, Key};
use crate::pattern::{LineAutomaton, Matcher, QueryOptions};

/// So much of a text is searched with each part, to learn which of them is rarest in it.
const SAMPLE_LEN: usize = 4 << 10;

/// Some parts of a query, as they apply to the lines of one dialect.
#[derive(Debug)]
pub(in crate::search) struct Selector {
    /// Each condition comes with its key.
    parts: Vec<(Part, Option<Key>)>,
    pub dialect: Dialect,
    options: QueryOptions,
    product: OnceLock<Product>,
}

impl Selector {
    pub fn new(query: &Compiled, parts: Vec<Part>, dialect: Dialect) -> Self {
        let resolve = |part: Part| {
            let Test::Key(condition, _) = &part.test else { return (part, None) };
            let key = Key::new(&condition.key, &dialect, query.format, &query.extracts);
            (part, Some(key))
        };
        let parts = parts.into_iter().map(resolve).collect();
        Self { parts, dialect, options: query.options.clone(), product: OnceLock::new() }
    }

    /// If one pattern decides alone: its matcher, and whether the lines that it matches are left
    /// out.
    pub fn single(&self) -> Option<(&Matcher, bool)> {
        match (&self.parts[..], &self.dialect) {
            ([(Part { test: Test::Pattern(matcher), is_negated, .. }, _)], Dialect::Lines) => {
                Some((matcher, *is_negated))
            }
            _ => None,
        }
    }

    /// Whether the part with this `index` finds `line`, be it negated or not.
    #[inline]
    pub fn finds(&self, index: usize, line: &[u8]) -> Result<bool> {
        match &self.parts[index] {
            (Part { test: Test::Key(condition, _), .. }, Some(key)) => condition.holds(key, line),
            (Part { test: Test::Pattern(matcher), .. }, _) => Ok(matcher.is_match(line)?),
            _ => Ok(false),
        }
    }

    /// The set of parts that find a line. If it starts with a byte-order mark, `unmarked` is the
    /// rest of it, which keys are read from and patterns may match too.
    pub fn finders_of(&self, line: &[u8], unmarked: Option<&[u8]>) -> Result<u64> {
        self.parts.iter().enumerate().try_fold(0, |set, (index, (_, key))| {
            let finds = unmarked.map_or(Ok(false), |rest| self.finds(index, rest))?
                || ((key.is_none() || unmarked.is_none()) && self.finds(index, line)?);
            Ok(set | u64::from(finds) << index)
        })
    }

    /// The set of parts that have to find a line or a record. None of the others may.
    pub fn required(&self) -> u64 {
        self.parts.iter().rev().fold(0, |set, (part, _)| set << 1 | u64::from(!part.is_negated))
    }

    pub fn has_negation(&self) -> bool {
        self.parts.iter().any(|(part, _)| part.is_negated)
    }

    /// Whether `line` is selected. The part with the index `known` is taken to agree.
    #[inline]
    pub fn selects(&self, line: &[u8], known: Option<usize>) -> Result<bool> {
        for (index, (part, _)) in self.parts.iter().enumerate() {
            if known != Some(index) && self.finds(index, line)? == part.is_negated {
                return Ok(false);
            }
        }
        Ok(!self.dialect.is_header(line))
    }

    /// How to search codewords for these parts. The first call builds the automaton.
    pub fn strategy(&self) -> Strategy<'_> {
        match self.single() {
            _ if self.options.null_data => {
                Strategy::Decode("archives count newlines, not the NULs that end lines here")
            }
            Some((matcher, _)) => Strategy::of_matcher(matcher),
            None => self.product().strategy(self.parts.iter().map(|(part, _)| part)),
        }
    }

    fn product(&self) -> &Product {
        self.product.get_or_init(|| {
            let automata =
                self.parts.iter().map(|(part, key)| (part, automaton_of(part, key.as_ref())));
            Product::new(automata, keys::watch(&self.dialect))
        })
    }

    /// Whether the automaton leaves no part out.
    pub fn is_all_lifted(&self) -> bool {
        !self.options.null_data && self.product().left_out.is_empty()
    }

    /// For each part, how it is run.
    pub fn explain_parts(&self) -> impl Iterator<Item = String> {
        self.parts.iter().enumerate().map(|(index, (part, key))| {
            let name = match &part.test {
                Test::Key(condition, _) => format!("the condition '{}'", condition.text),
                Test::Pattern(_) if part.is_negated => "patterns that must not match".into(),
                Test::Pattern(_) => "patterns that must match".into(),
            };
            let left_out = self.product().left_out.iter().find(|(at, _)| *at == index);
            match (left_out, automaton_of(part, key.as_ref())) {
                (Some(&(_, reason)), _) | (_, Err(reason)) => {
                    format!("{name}: checked on the text, as {reason}")
                }
                (_, Ok(automaton)) => {
                    format!("{name}: in the automaton, with {} states", automaton.states())
                }
            }
        })
    }

    /// The matcher that finds the fewest lines at the start of `text`, among those that find all
    /// the lines that are selected.
    pub fn leader(&self, kernel: Kernel, text: &[u8]) -> Option<Leader<'_>> {
        let terminator = self.options.terminator();
        let sample = &text[..text.len().min(SAMPLE_LEN)];
        let lines = memchr_iter(terminator, sample).count();
        let sample = &sample[..memchr::memrchr(terminator, sample).unwrap_or(0)];
        let leaders = self.parts.iter().enumerate().filter_map(|(index, (part, key))| {
            let matcher = part.finder(&self.options, text)?;
            let mut found = 0;
            // An error comes again when the text is searched.
            let _ = matcher.matching_lines(kernel, sample, &mut |_| {
                found += 1;
                true
            });
            let known = key.is_none().then_some(index);
            Some((found, Leader { matcher, known, is_rare: 3 * found <= lines }))
        });
        leaders.min_by_key(|(found, _)| *found).map(|(_, leader)| leader)
    }
}

/// The part by which the lines of plain text are found, before the others check them.
pub(in crate::search) struct Leader<'a> {
    pub matcher: &'a Matcher,
    /// The part's index, if it needs no check of its own.
    pub known: Option<usize>,
    /// Whether checking its lines is quicker than an automaton that reads every byte.
    pub is_rare: bool,
}

fn automaton_of(part: &Part, key: Option<&Key>) -> Result<LineAutomaton, &'static str> {
    match (&part.test, key) {
        (Test::Key(condition, _), Some(key)) => keys::of_condition(condition, key),
        (Test::Pattern(matcher), _) => matcher.automaton().cloned(),
        _ => Err("it has no key"),
    }
}

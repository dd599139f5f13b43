//! The choice of how to search codewords.

use std::fmt;

use super::compiled::{Part, Test};
use crate::kernel::Kernel;
use crate::pattern::{Keywords, LineAutomaton, Matcher, Verdict};
use crate::search::lift::is_blind_to_digits;

/// A part is left out of a product that it would give more states than this.
const MAX_PRODUCT_STATES: usize = 1000;

/// How a query meets blocks of fixed-length codewords. Other text is always searched as bytes.
#[derive(Clone, Copy)]
pub(in crate::search) enum Strategy<'a> {
    /// The lifted automaton decides every line.
    Exact(&'a LineAutomaton),
    /// It decides most lines, and the rest are decoded and checked, for this reason.
    Candidates(&'a LineAutomaton, &'static str),
    /// The lines that have a keyword are checked. The automaton is right about the others.
    Keywords(&'a Keywords, &'a LineAutomaton),
    /// Blocks are decoded in parallel and searched as bytes, for this reason.
    Decode(&'static str),
}

impl<'a> Strategy<'a> {
    pub fn of_matcher(matcher: &'a Matcher) -> Self {
        match matcher.automaton() {
            Ok(automaton) if automaton.is_exact() => Self::Exact(automaton),
            Ok(automaton) => {
                let reason = matcher.approximation();
                Self::Candidates(automaton, reason.unwrap_or("the automaton is approximate"))
            }
            Err(reason) => match matcher.keywords() {
                Some(keywords) => Self::Keywords(keywords, &keywords.automaton),
                None => Self::Decode(reason),
            },
        }
    }

    /// The automaton that is right about every line of which it is sure.
    pub fn automaton(self) -> Option<&'a LineAutomaton> {
        match self {
            Self::Exact(automaton) | Self::Candidates(automaton, _) => Some(automaton),
            Self::Keywords(..) | Self::Decode(_) => None,
        }
    }
}

/// The automaton of several parts together. Its verdict is `Match` for a line that is selected.
#[derive(Debug)]
pub(super) struct Product {
    automaton: LineAutomaton,
    /// The index of the part that it knows only by its keywords.
    by_keywords: Option<usize>,
    /// The indexes of the parts that it does not know, and why.
    pub left_out: Vec<(usize, &'static str)>,
    /// Whether it rules out too few lines to be worth running.
    is_weak: bool,
}

fn keywords_of(part: &Part) -> Option<&Keywords> {
    let Test::Pattern(matcher) = &part.test else { return None };
    matcher.keywords()
}

impl Product {
    /// Multiplies the automata of the `parts`. Wherever `watch` is unsure of a line, such as one
    /// that may be a new header, the product is unsure too.
    pub fn new<'a>(
        parts: impl Iterator<Item = (&'a Part, Result<LineAutomaton, &'static str>)>,
        watch: Option<LineAutomaton>,
    ) -> Self {
        let mut all: Option<LineAutomaton> = None;
        let mut by_keywords = None;
        let mut left_out = Vec::new();
        let mut narrows = false;
        for (index, (part, automaton)) in parts.enumerate() {
            let keywords = (automaton.is_err() && by_keywords.is_none()).then(|| keywords_of(part));
            let keywords = keywords.flatten();
            let automaton = keywords.map_or(automaton, |keywords| Ok(keywords.automaton.clone()));
            let product = automaton.and_then(|mut own| {
                own.verdicts
                    .iter_mut()
                    .filter(|_| part.is_negated)
                    .for_each(|it| *it = it.negated());
                let Some(all) = &all else { return Ok(own) };
                let product = all.product(&own, Verdict::and);
                let fits = |product: &LineAutomaton| product.states() <= MAX_PRODUCT_STATES;
                product.filter(fits).ok_or("the automaton would grow too large")
            });
            match product {
                Ok(product) => {
                    all = Some(product);
                    by_keywords = by_keywords.or(keywords.map(|_| index));
                    narrows |= !part.is_negated;
                }
                Err(reason) => left_out.push((index, reason)),
            }
        }
        let mut automaton = all.unwrap_or_else(|| LineAutomaton::constant(Verdict::Match));
        if !left_out.is_empty() {
            automaton.verdicts.iter_mut().for_each(|it| *it = it.and(Verdict::Unsure));
        }
        if let Some(watch) = watch {
            let overrule = |own, watched| if watched == Verdict::Unsure { watched } else { own };
            let watched = automaton.product(&watch, overrule);
            automaton = watched.unwrap_or_else(|| LineAutomaton::constant(Verdict::Unsure));
        }
        Self { automaton, by_keywords, is_weak: !narrows && !left_out.is_empty(), left_out }
    }

    /// The strategy for this product, given the same `parts` that it was made of.
    pub fn strategy<'a>(&'a self, mut parts: impl Iterator<Item = &'a Part>) -> Strategy<'a> {
        let automaton = &self.automaton;
        match (
            self.by_keywords.and_then(|index| keywords_of(parts.nth(index)?)),
            self.left_out.first(),
        ) {
            (_, Some((_, reason))) if self.is_weak => Strategy::Decode(reason),
            (Some(keywords), _) => Strategy::Keywords(keywords, automaton),
            (_, Some((_, reason))) => Strategy::Candidates(automaton, reason),
            _ if automaton.is_exact() => Strategy::Exact(automaton),
            _ => Strategy::Candidates(automaton, "the automaton is unsure of some rare forms"),
        }
    }
}

impl fmt::Display for Strategy<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exact(_) => {
                write!(out, "exact codeword scan: a finite automaton decides every line")
            }
            Self::Candidates(_, reason) => {
                write!(out, "codeword scan for candidates, then a check of those lines: {reason}")
            }
            Self::Keywords(..) => out.write_str(
                "codeword scan for one word of each string, then a check of those lines; blocks with many such lines are decoded",
            ),
            Self::Decode(reason) => write!(out, "parallel decoding: {reason}"),
        }?;
        if let Some(automaton) = self.automaton() {
            write!(out, " ({} states, {} kernel)", automaton.states(), Kernel::default().name())?;
            if automaton.states() > 64 {
                write!(out, "; blocks whose dictionary would need too large a table are decoded")?;
            }
            out.write_str(match is_blind_to_digits(automaton) {
                true => "; the automaton does not tell digits apart, so columns of numbers are read only for lines that are decoded",
                false => "; the automaton tells digits apart, so a column of numbers is read where its shape and range allow a match",
            })?;
            out.write_str(", and a column of ids is read if a match could take part of one")?;
        }
        Ok(())
    }
}

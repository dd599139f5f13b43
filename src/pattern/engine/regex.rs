//! Regular expressions: a prefilter finds candidate lines and a lazy DFA decides them. What a DFA
//! cannot decide goes on to the backtracker or to PCRE2.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::backtrack::Backtracker;
use super::lazy::{DeadEnds, LazyDfa, Session};
use super::leads::Leads;
use super::lines::{EachSpan, LineSearch};
use super::prefilter::{Prefilter, Prefilters};
use crate::kernel::Kernel;
use crate::pattern::QueryOptions;
use crate::pattern::alphabet::Alphabet;
use crate::pattern::error::Result;
use crate::pattern::nfa::Goal;
use crate::pattern::tree::{MAX_SIZE, Node, Tree};

#[derive(Debug)]
pub(in crate::pattern) struct Regex {
    options: QueryOptions,
    /// Matches in every matching line, and has no back-references.
    regular: Tree,
    /// Why `regular` may match in other lines too.
    doubt: Option<&'static str>,
    judge: Judge,
    /// A DFA reads whole characters, so it cannot look for a byte inside one.
    has_stray_bytes: bool,
    prefilters: OnceLock<Prefilters>,
    alphabet: OnceLock<Arc<Alphabet>>,
    /// One for each [`Goal`].
    dfas: [OnceLock<LazyDfa>; 3],
    leads: OnceLock<(Leads, Kernel)>,
}

/// The engine that decides whether a line which the DFA has let through really matches.
#[derive(Debug)]
enum Judge {
    Dfa,
    Backtracker(Tree, OnceLock<Backtracker>),
    #[cfg(feature = "perl")]
    Perl(super::Perl),
}

impl Regex {
    pub fn new(tree: Tree, options: &QueryOptions) -> Self {
        if tree.root.has(|node| matches!(node, Node::BackReference(_))) {
            let relaxed = Some(tree.root.without_back_references());
            let root = relaxed.filter(|root| root.size() <= MAX_SIZE).unwrap_or(Node::Doubt);
            let (regular, doubt) = (tree.with_root(root), "back-references need the line's text");
            Self::with(regular, Some(doubt), Judge::Backtracker(tree, OnceLock::new()), options)
        } else if has_stray_bytes(&tree) {
            Self::with(tree.clone(), None, Judge::Backtracker(tree, OnceLock::new()), options)
        } else {
            Self::with(tree, None, Judge::Dfa, options)
        }
    }

    #[cfg(feature = "perl")]
    pub fn perl(pattern: &[u8], options: &QueryOptions) -> Result<Self> {
        use crate::pattern::{parse, set::Sets};

        let perl = super::Perl::new(pattern, options)?;
        let regular = parse::perl::widen(pattern, options)
            .filter(|_| perl.has_ascii_classes())
            .unwrap_or_else(|| Tree::new(Node::Doubt, Sets::new(options.locale())));
        Ok(Self::with(regular, Some("PCRE2 needs the line's text"), Judge::Perl(perl), options))
    }

    fn with(
        regular: Tree,
        doubt: Option<&'static str>,
        judge: Judge,
        options: &QueryOptions,
    ) -> Self {
        Self {
            options: options.clone(),
            has_stray_bytes: has_stray_bytes(&regular),
            regular,
            doubt,
            judge,
            prefilters: OnceLock::new(),
            alphabet: OnceLock::new(),
            dfas: Default::default(),
            leads: OnceLock::new(),
        }
    }

    /// An expression without back-references that matches in every matching line, and why it may
    /// match in others.
    pub fn regular(&self) -> (&Tree, Option<&'static str>) {
        (&self.regular, self.doubt)
    }

    fn session(&self, goal: Goal) -> Session<'_> {
        let dfa = self.dfas[goal as usize].get_or_init(|| {
            let (tree, terminator) = (&self.regular, self.options.terminator());
            let side = |symbol| tree.sets.locale.side(symbol);
            let alphabet =
                self.alphabet.get_or_init(|| Arc::new(Alphabet::new(tree, terminator, side)));
            LazyDfa::new(tree, alphabet, terminator, goal)
        });
        dfa.session()
    }

    fn search<'a>(&'a self, prefilter: Option<&'a Prefilter>) -> Search<'a> {
        let dfa = (!self.has_stray_bytes).then(|| self.session(Goal::Presence));
        Search { regex: self, prefilter, dfa, found_by: Finder::Nobody, credit: Search::CREDIT }
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        let mut from = 0;
        if let Some(prefilter) = self.prefilters().of_prefixes().filter(|_| !self.has_stray_bytes) {
            let Some(hit) = prefilter.find(line, 0) else { return Ok(false) };
            from = hit;
        }
        Search { found_by: Finder::Prefix, ..self.search(None) }.confirm(line, from)
    }

    pub fn matching_lines(
        &self,
        text: &[u8],
        found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        self.search(self.prefilters().best_for(text)).run(text, &self.options, found)
    }

    fn prefilters(&self) -> &Prefilters {
        self.prefilters.get_or_init(|| Prefilters::new(&self.regular))
    }

    /// `ends` keeps this thread's automaton from one line to the next.
    pub fn each_span<'a>(
        &'a self,
        line: &[u8],
        start: usize,
        ends: &mut Option<Session<'a>>,
        each: &mut impl EachSpan,
    ) -> Result<()> {
        match &self.judge {
            Judge::Dfa => {
                let ends = ends.get_or_insert_with(|| self.session(Goal::Ends));
                let (leads, kernel) =
                    self.leads.get_or_init(|| (Leads::new(&self.regular), Kernel::default()));
                let given_up = kernel.run(
                    #[inline(always)]
                    || each_span_forwards((leads, *kernel), ends, line, start, each),
                );
                if let Some(done) = given_up {
                    self.each_marked_span(ends, line, done, each);
                }
                Ok(())
            }
            Judge::Backtracker(tree, cell) => {
                self.backtracker(tree, cell).each_span(line, start, each)
            }
            #[cfg(feature = "perl")]
            Judge::Perl(perl) => perl.each_span(line, start, each),
        }
    }

    fn backtracker<'a>(&self, tree: &Tree, cell: &'a OnceLock<Backtracker>) -> &'a Backtracker {
        cell.get_or_init(|| Backtracker::new(tree, self.options.ignore_case))
    }

    /// One pass backwards marks every offset at which a match starts. From each of those that is not
    /// inside an earlier match, a pass forwards then finds the longest match.
    #[inline(never)]
    fn each_marked_span(
        &self,
        ends: &mut Session,
        line: &[u8],
        mut done: usize,
        each: &mut impl EachSpan,
    ) {
        let (mut short, mut long) = ([0; 16], Vec::new());
        let words = line.len().div_ceil(64);
        let starts = short.get_mut(..words).unwrap_or_else(|| {
            long.resize(words, 0);
            &mut long
        });
        self.session(Goal::Starts).mark_starts(line, starts);
        let mut dead_ends = DeadEnds::default();
        for (index, &(mut word)) in starts.iter().enumerate() {
            while word != 0 {
                let start = 64 * index + word.trailing_zeros() as usize;
                word &= word - 1;
                if start >= done
                    && let Some(end) = ends.longest(line, start, &mut dead_ends)
                    && end > start
                {
                    if each(start..end).is_break() {
                        return;
                    }
                    done = end;
                }
            }
        }
    }
}

/// Tries each offset from `done` on at which a match may start. If too much is read for matches
/// that fail, it gives up, and returns how far it has got.
#[inline(always)]
fn each_span_forwards(
    (leads, kernel): (&Leads, Kernel),
    ends: &mut Session,
    line: &[u8],
    mut done: usize,
    each: &mut impl EachSpan,
) -> Option<usize> {
    let mut allowance = if cfg!(test) { 4 } else { 64 + 2 * line.len() };
    while done < line.len() {
        let base = done;
        let (mut starts, places) = leads.find(kernel, &line[base..]);
        starts |= u64::from(base == 0 && leads.is_anchored);
        while starts != 0 {
            let start = base + starts.trailing_zeros() as usize;
            let (end, read) = ends.read_longest(line, start);
            if end > start {
                each(start..end).continue_value()?;
            }
            done = end.max(start + 1);
            starts &= u64::MAX << (done - base).min(63);
            let Some(left) = allowance.checked_sub(read.saturating_sub(done) + 1) else {
                return Some(done);
            };
            allowance = left;
        }
        done = done.max(base + places);
    }
    None
}

fn has_stray_bytes(tree: &Tree) -> bool {
    tree.root.has(|node| matches!(node, Node::Byte(_)))
}

/// What found the current candidate line, which tells how much of it is still to be checked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finder {
    Nobody,
    Prefix,
    Dfa,
}

struct Search<'a> {
    regex: &'a Regex,
    prefilter: Option<&'a Prefilter>,
    dfa: Option<Session<'a>>,
    found_by: Finder,
    /// The bytes that the prefilter has skipped, less a charge for each hit. It is dropped when
    /// this runs out, since the DFA alone is then quicker.
    credit: usize,
}

impl Search<'_> {
    const CREDIT: usize = 1 << 10;
    /// The DFA reads this many bytes in the time that a hit takes.
    const CHARGE: usize = 12;
}

impl LineSearch for Search<'_> {
    #[inline]
    fn candidate(&mut self, text: &[u8], at: usize) -> Option<usize> {
        self.found_by = Finder::Nobody;
        if let Some(prefilter) = self.prefilter {
            let hit = prefilter.find(text, at)?;
            if prefilter.is_prefix {
                self.found_by = Finder::Prefix;
            }
            match (self.credit + hit - at).checked_sub(Self::CHARGE) {
                Some(credit) => self.credit = credit,
                None => self.prefilter = None,
            }
            return Some(hit);
        }
        match &mut self.dfa {
            Some(dfa) if !self.regex.options.crlf => {
                self.found_by = Finder::Dfa;
                dfa.find(text, at)
            }
            _ => Some(at),
        }
    }

    #[inline]
    fn confirm(&mut self, line: &[u8], at: usize) -> Result<bool> {
        let from = if self.found_by == Finder::Prefix { at } else { 0 };
        if self.found_by != Finder::Dfa
            && self.dfa.as_mut().is_some_and(|dfa| dfa.find(line, from).is_none())
        {
            return Ok(false);
        }
        match &self.regex.judge {
            Judge::Dfa => Ok(true),
            Judge::Backtracker(tree, cell) => self.regex.backtracker(tree, cell).is_match(line),
            #[cfg(feature = "perl")]
            Judge::Perl(perl) => perl.is_match(line),
        }
    }
}

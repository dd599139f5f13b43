//! A search of every path through an NFA, for back-references and for stray bytes in a pattern.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::lines::EachSpan;
use crate::pattern::error::{Failure, Result};
use crate::pattern::nfa::{Goal, Inst, Nfa, Pc};
use crate::pattern::set::Sets;
use crate::pattern::tree::{Node, Tree};

/// The steps allowed for one line: a few seconds' worth, and more for each of its bytes.
const MAX_STEPS: u64 = if cfg!(test) { 1 << 22 } else { 1 << 30 };
const STEPS_PER_BYTE: u64 = 1 << 8;
/// The most untried paths and old captures that are held at once.
const MAX_STACK: usize = 1 << 22;
/// The forks visited are forgotten when there are this many.
const MAX_VISITS: usize = 1 << 19;
/// What remembering a fork costs, in steps.
const VISIT_STEPS: u64 = 32;

const UNSET: usize = usize::MAX;

#[derive(Debug)]
pub(in crate::pattern) struct Backtracker {
    nfa: Nfa,
    sets: Arc<Sets>,
    ignore_case: bool,
    /// Whether a match may start inside a character.
    bytewise: bool,
    /// One bit for each group that is referred to.
    referred: u16,
}

/// What to do when the search backs out of a path.
enum Undo {
    /// Take the other branch of a fork: this instruction, at this offset in the line.
    Try(Pc, usize),
    /// Give a capture slot its earlier value.
    Restore(u8, usize),
}

/// The search of one line.
struct Search<'a> {
    program: &'a Backtracker,
    line: &'a [u8],
    stack: Vec<Undo>,
    /// The start and end of each group.
    slots: [usize; 18],
    /// The forks that have been reached, each with its offset and captures, so that none is explored
    /// twice. Keeping them slows most searches, so `remembers` is set only once one takes long.
    visits: FxHashSet<Box<[usize]>>,
    remembers: bool,
    steps: u64,
}

impl Backtracker {
    pub fn new(tree: &Tree, ignore_case: bool) -> Self {
        let nfa = Nfa::new(&tree.root, Goal::Ends);
        let referred = nfa.insts.iter().fold(0, |bits, inst| match inst {
            Inst::BackReference(group, _) => bits | 1 << group,
            _ => bits,
        });
        let bytewise = tree.root.has(|node| matches!(node, Node::Byte(_)));
        Self { nfa, sets: Arc::clone(&tree.sets), ignore_case, bytewise, referred }
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        Ok(self.search(line).find(0, false)?.is_some())
    }

    pub fn each_span(&self, line: &[u8], mut at: usize, each: &mut impl EachSpan) -> Result<()> {
        let mut search = self.search(line);
        while let Some(span) = search.find(at, true)? {
            at = if span.is_empty() { search.after(span.end) } else { span.end };
            if !span.is_empty() && each(span).is_break() {
                break;
            }
            search.visits = FxHashSet::default();
        }
        Ok(())
    }

    fn search<'a>(&'a self, line: &'a [u8]) -> Search<'a> {
        let (stack, visits) = Default::default();
        Search { program: self, line, stack, slots: [UNSET; _], visits, remembers: false, steps: 0 }
    }
}

impl Search<'_> {
    /// The next place after `at` where a match may start.
    fn after(&self, at: usize) -> usize {
        match self.program.bytewise || at == self.line.len() {
            true => at + 1,
            false => at + self.program.sets.locale.symbol_at(self.line, at).1,
        }
    }

    /// The leftmost match from `at` on.
    fn find(&mut self, mut at: usize, longest: bool) -> Result<Option<Range<usize>>> {
        self.slots.fill(UNSET);
        self.stack.clear();
        while at <= self.line.len() {
            if let Some(end) = self.match_at(at, longest)? {
                return Ok(Some(at..end));
            }
            at = self.after(at);
        }
        Ok(None)
    }

    fn match_at(&mut self, start: usize, longest: bool) -> Result<Option<usize>> {
        let len = self.line.len() as u64;
        let (patience, limit) = (self.steps + 1024 + 32 * len, MAX_STEPS + STEPS_PER_BYTE * len);
        let mut best = None;
        let mut thread = Some((self.program.nfa.start, start));
        loop {
            let Some((pc, at)) = thread else {
                match self.stack.pop() {
                    Some(Undo::Try(pc, at)) => thread = Some((pc, at)),
                    Some(Undo::Restore(slot, old)) => self.slots[usize::from(slot)] = old,
                    None => return Ok(best),
                }
                continue;
            };
            self.steps += 1;
            self.remembers |= self.steps > patience;
            if self.steps > limit {
                return Err(Failure::Limit { what: "backtracking in one line", limit });
            } else if self.stack.len() > MAX_STACK {
                let limit = MAX_STACK as u64;
                return Err(Failure::Limit {
                    what: "the depth of backtracking in one line",
                    limit,
                });
            }
            let inst = self.program.nfa.insts[pc as usize];
            if let Inst::Accept = inst {
                best = best.max(Some(at));
                if !longest || at == self.line.len() {
                    return Ok(best);
                }
            }
            thread = self.execute(inst, pc, at);
        }
    }

    /// Where a thread goes from `inst`, if anywhere.
    #[inline]
    fn execute(&mut self, inst: Inst, pc: Pc, at: usize) -> Option<(Pc, usize)> {
        let (line, sets) = (self.line, &*self.program.sets);
        let symbol = || (at < line.len()).then(|| sets.locale.symbol_at(line, at));
        match inst {
            Inst::Accept | Inst::Fail => None,
            Inst::Set(set, next) => {
                symbol().filter(|it| sets[set].contains(it.0)).map(|it| (next, at + it.1))
            }
            Inst::Byte(byte, next) => (line.get(at) == Some(&byte)).then_some((next, at + 1)),
            Inst::Any(next) => symbol().map(|it| (next, at + it.1)),
            Inst::Look(look, next) => {
                let sides = (sets.locale.side_before(line, at), sets.locale.side_after(line, at));
                look.holds(sides.0, sides.1)?.then_some((next, at))
            }
            Inst::Doubt(next) => Some((next, at)),
            Inst::Fork(first, second) | Inst::Cycle(first, second) => {
                if (self.remembers || matches!(inst, Inst::Cycle(..))) && !self.visit(pc, at) {
                    return None;
                }
                self.stack.push(Undo::Try(second, at));
                Some((first, at))
            }
            Inst::Open(group, next) => {
                self.capture(2 * group, at);
                self.capture(2 * group + 1, UNSET);
                Some((next, at))
            }
            Inst::Close(group, next) => {
                self.capture(2 * group + 1, at);
                Some((next, at))
            }
            Inst::BackReference(group, next) => {
                let slot = 2 * usize::from(group);
                let captured = line.get(self.slots[slot]..self.slots[slot + 1])?;
                self.repeats(captured, at).map(|end| (next, end))
            }
        }
    }

    fn capture(&mut self, slot: u8, at: usize) {
        if self.program.referred >> (slot / 2) & 1 == 1 {
            let old = std::mem::replace(&mut self.slots[usize::from(slot)], at);
            self.stack.push(Undo::Restore(slot, old));
        }
    }

    /// Records a visit to a fork; false if it is not the first.
    fn visit(&mut self, pc: Pc, at: usize) -> bool {
        self.steps += VISIT_STEPS;
        if self.visits.len() == MAX_VISITS {
            self.visits.clear();
        }
        let used = 2 * (u16::BITS - self.program.referred.leading_zeros()) as usize;
        self.visits.insert([&[pc as usize, at], &self.slots[..used]].concat().into())
    }

    /// The end of `captured`, if it comes again at `at`.
    fn repeats(&mut self, captured: &[u8], mut at: usize) -> Option<usize> {
        let locale = self.program.sets.locale;
        if !self.program.ignore_case {
            let again = self.line.get(at..at + captured.len())?;
            if again.first() != captured.first() {
                return None;
            }
            self.steps += captured.len() as u64 / 64;
            return (again == captured).then_some(at + captured.len());
        }
        let mut read = 0;
        while read < captured.len() {
            self.line.get(at)?;
            let (old, new) = (locale.symbol_at(captured, read), locale.symbol_at(self.line, at));
            if locale.upper(old.0) != locale.upper(new.0) {
                return None;
            }
            read += old.1;
            at += new.1;
            self.steps += 1;
        }
        Some(at)
    }
}

//! A tree as a Thompson automaton over symbols.

use std::ops::Range;

use super::set::SetId;
use super::tree::{Look, Node};

/// The index of an instruction.
pub(super) type Pc = u32;

/// Every NFA's first instruction is its only [`Inst::Accept`].
const ACCEPT: Pc = 0;

/// How many leading characters alternatives share at most, which bounds the recursion.
const MAX_SHARED: usize = 256;

/// An instruction of the NFA. The last field of each variant is the instruction that follows it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Inst {
    Accept,
    Fail,
    Set(SetId, Pc),
    Byte(u8, Pc),
    Any(Pc),
    Look(Look, Pc),
    Doubt(Pc),
    Fork(Pc, Pc),
    /// A fork that can be reached again without reading anything.
    Cycle(Pc, Pc),
    Open(u8, Pc),
    Close(u8, Pc),
    BackReference(u8, Pc),
}

/// The question that an NFA answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    /// Is there a match in the line?
    Presence,
    /// Reading the line backwards, where do matches start?
    Starts,
    /// Where do the matches end that start here?
    Ends,
}

/// The same instruction in several copies of a repeated expression.
///
/// Of the threads in one family, one can match whatever the others can, so a DFA keeps only that
/// one. This is what makes `a.{40}` and `a.{0,40}b` linear in size and not exponential.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Family {
    /// One member, which names the family.
    pub name: Pc,
    /// Whether the thread to keep is the one with the most copies ahead, and so the highest `Pc`.
    pub keep_highest: bool,
}

#[derive(Debug)]
pub(super) struct Nfa {
    pub insts: Vec<Inst>,
    pub start: Pc,
    pub goal: Goal,
    /// The family of each instruction. The list may end early, if the last instructions have none.
    pub families: Vec<Option<Family>>,
}

impl Nfa {
    pub fn new(root: &Node, goal: Goal) -> Self {
        let mut nfa = Self { insts: vec![Inst::Accept], start: ACCEPT, goal, families: Vec::new() };
        nfa.start = nfa.compile(root, ACCEPT, 0);
        nfa
    }

    /// Whether a match can start later than at the first position that is read.
    pub fn floats(&self) -> bool {
        let mut seen = vec![false; self.insts.len()];
        let mut stack = vec![self.start];
        while let Some(pc) = stack.pop() {
            if std::mem::replace(&mut seen[pc as usize], true) {
                continue;
            }
            match self.insts[pc as usize] {
                Inst::Fail | Inst::Look(Look::LineStart, _) => {}
                Inst::Look(_, next) | Inst::Doubt(next) | Inst::Open(_, next) => stack.push(next),
                Inst::Fork(one, other) | Inst::Cycle(one, other) => stack.extend([one, other]),
                _ => return true,
            }
        }
        false
    }

    fn push(&mut self, inst: Inst) -> Pc {
        self.insts.push(inst);
        self.end() - 1
    }

    fn end(&self) -> Pc {
        self.insts.len() as Pc
    }

    /// Adds `node`, to be followed by `next`, and returns its entry.
    fn compile(&mut self, node: &Node, next: Pc, shared: usize) -> Pc {
        match node {
            Node::Set(set) => self.push(Inst::Set(*set, next)),
            Node::Byte(byte) => self.push(Inst::Byte(*byte, next)),
            Node::Any => self.push(Inst::Any(next)),
            Node::Look(look) if self.goal == Goal::Starts => {
                self.push(Inst::Look(look.mirrored(), next))
            }
            Node::Look(look) => self.push(Inst::Look(*look, next)),
            Node::Doubt => self.push(Inst::Doubt(next)),
            Node::Concat(nodes) => self.sequence(nodes, next, shared),
            Node::Choice(nodes) => {
                let mut branches: Vec<_> = nodes.iter().map(Node::items).collect();
                self.choice(&mut branches, next, shared)
            }
            Node::Repeat { node, min, max } => self.repeat(node, *min, *max, next, shared),
            Node::Group(index, node) => {
                let close = self.push(Inst::Close(*index, next));
                let body = self.compile(node, close, shared);
                self.push(Inst::Open(*index, body))
            }
            Node::BackReference(index) => self.push(Inst::BackReference(*index, next)),
        }
    }

    fn sequence(&mut self, nodes: &[Node], next: Pc, shared: usize) -> Pc {
        let backwards = self.goal == Goal::Starts;
        let prepend = |next, node| self.compile(node, next, shared);
        if backwards { nodes.iter().fold(next, prepend) } else { nodes.iter().rfold(next, prepend) }
    }

    /// Branches that begin alike share their beginning, so that a long list becomes a trie.
    fn choice(&mut self, branches: &mut [&[Node]], next: Pc, shared: usize) -> Pc {
        let backwards = self.goal == Goal::Starts;
        let head = |branch: &&[Node]| match if backwards { branch.last() } else { branch.first() } {
            Some(Node::Set(set)) if shared < MAX_SHARED => Some(Ok(*set)),
            Some(Node::Look(look)) if shared < MAX_SHARED => Some(Err(*look as u8)),
            _ => None,
        };
        branches.sort_unstable_by_key(head);
        let mut entry = None;
        for group in branches.chunk_by_mut(|a, b| head(a).is_some() && head(a) == head(b)) {
            let branch = if let [only] = group {
                self.sequence(only, next, shared)
            } else {
                let first = &group[0][if backwards { group[0].len() - 1 } else { 0 }];
                for branch in group.iter_mut() {
                    *branch = if backwards { &branch[..branch.len() - 1] } else { &branch[1..] };
                }
                let rest = self.choice(group, next, shared + 1);
                self.compile(first, rest, shared)
            };
            entry = Some(entry.map_or(branch, |others| self.push(Inst::Fork(others, branch))));
        }
        entry.unwrap_or_else(|| self.push(Inst::Fail))
    }

    fn repeat(&mut self, node: &Node, min: u32, max: Option<u32>, next: Pc, shared: usize) -> Pc {
        // At the end of a pattern, further copies cannot change whether a line matches.
        let is_last = self.goal == Goal::Presence && next == ACCEPT;
        let (mut entry, mut required, mut copies) = (next, min, Vec::new());
        match max {
            _ if is_last => {}
            Some(max) => {
                for _ in min..max {
                    let start = self.end();
                    let body = self.compile(node, entry, shared);
                    entry = self.push(Inst::Fork(body, next));
                    copies.push(start..self.end());
                }
                self.relate(&std::mem::take(&mut copies), true);
            }
            None => {
                let fork = self.push(Inst::Fail);
                let body = self.compile(node, fork, shared);
                let inst = if node.may_be_empty() { Inst::Cycle } else { Inst::Fork };
                self.insts[fork as usize] = inst(body, next);
                copies.push(fork + 1..self.end());
                (entry, required) = if min == 0 { (fork, 0) } else { (body, min - 1) };
            }
        }
        for _ in 0..required {
            let start = self.end();
            entry = self.compile(node, entry, shared);
            copies.push(start..self.end());
        }
        if is_last || max.is_none() {
            self.relate(&copies, false);
        }
        entry
    }

    /// Makes families of the instructions in `copies` that have none yet.
    fn relate(&mut self, copies: &[Range<Pc>], keep_highest: bool) {
        let [_, .., model] = copies else { return };
        self.families.resize(self.insts.len(), None);
        // The copy that ends a pattern may have been cut short, and then is like no other.
        for copy in copies.iter().filter(|copy| copy.len() == model.len()) {
            for (pc, name) in copy.clone().zip(model.clone()) {
                self.families[pc as usize].get_or_insert(Family { name, keep_highest });
            }
        }
    }
}

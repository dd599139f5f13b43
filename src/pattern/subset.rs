//! The subset construction, one transition at a time. Both the line automaton and the lazy DFA
//! are made of these steps.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::alphabet::Letter;
use super::locale::Side;
use super::nfa::{Goal, Inst, Nfa, Pc};
use super::set::Sets;

/// What is known of a line that leaves an automaton in some state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Verdict {
    Miss,
    Match,
    /// The automaton only approximates the pattern, and the line's text has to decide.
    Unsure,
}

/// One path through the NFA: the number of its next instruction, shifted left by one. The low bit is
/// set if the path has passed an [`Inst::Doubt`], so that a match by it is only a candidate.
type Thread = u32;

const DOUBTED: Thread = 1;

/// A DFA state: the [`Side`] of the symbol just read, followed by its threads in rising order.
///
/// Conditions depend on the next symbol too, so a state's threads have not yet followed the
/// instructions that read nothing, and a match is seen one symbol late.
pub(super) type State = [u32];

/// The states met so far, numbered from 0.
#[derive(Debug, Default)]
pub(super) struct States {
    list: Vec<Arc<State>>,
    numbers: FxHashMap<Arc<State>, u32>,
}

impl States {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn get(&self, number: usize) -> &State {
        &self.list[number]
    }

    pub fn number(&mut self, state: &State) -> usize {
        if let Some(&number) = self.numbers.get(state) {
            return number as usize;
        }
        let state = Arc::<State>::from(state);
        self.numbers.insert(Arc::clone(&state), self.list.len() as u32);
        self.list.push(state);
        self.list.len() - 1
    }
}

/// Working space for the transitions of one NFA.
#[derive(Debug)]
pub(super) struct Stepper {
    /// Whether a new thread starts at every position.
    restarts: bool,
    /// The threads that are ready to read a symbol.
    ready: Vec<Thread>,
    stack: Vec<Thread>,
    /// For each thread, the last call of [`Self::prepare`] that reached it. `round` counts the calls.
    seen: Vec<u32>,
    round: u32,
    /// For each family of instructions, by its name, the one thread that the new state keeps.
    best: Vec<Thread>,
    state: Vec<u32>,
    /// The number of threads handled so far.
    pub work: usize,
}

impl Stepper {
    pub fn new(nfa: &Nfa) -> Self {
        Self {
            restarts: nfa.goal != Goal::Ends && nfa.floats(),
            ready: Vec::new(),
            stack: Vec::new(),
            seen: vec![0; 2 * nfa.insts.len()],
            round: 0,
            best: vec![0; nfa.families.len()],
            state: Vec::new(),
            work: 0,
        }
    }

    /// The state in which reading begins, after a symbol of side `before`.
    pub fn initial(&self, nfa: &Nfa, before: Side) -> Vec<u32> {
        [before as u32].into_iter().chain((!self.restarts).then_some(nfa.start << 1)).collect()
    }

    /// Whether no match can follow the state that [`Self::read`] last gave.
    pub fn is_dead(&self) -> bool {
        !self.restarts && self.state.len() == 1
    }

    /// Gets the threads of `state` ready to read a symbol of side `after`, and says whether a
    /// match ends before that symbol.
    pub fn prepare(&mut self, nfa: &Nfa, state: &State, after: Side) -> Verdict {
        if self.round == u32::MAX {
            self.seen.fill(0);
            self.round = 0;
        }
        self.round += 1;
        self.ready.clear();
        self.stack.extend(&state[1..]);
        self.stack.extend(self.restarts.then_some(nfa.start << 1));
        let (before, mut verdict) = (Side::ALL[state[0] as usize], Verdict::Miss);
        while let Some(thread) = self.stack.pop() {
            self.work += 1;
            if std::mem::replace(&mut self.seen[thread as usize], self.round) == self.round {
                continue;
            }
            let to = |pc: Pc| pc << 1 | thread & DOUBTED;
            match nfa.insts[thread as usize >> 1] {
                Inst::Accept if thread & DOUBTED == 0 => verdict = Verdict::Match,
                Inst::Accept if verdict == Verdict::Miss => verdict = Verdict::Unsure,
                Inst::Accept | Inst::Fail => {}
                Inst::Set(..) | Inst::Any(_) => self.ready.push(thread),
                Inst::Look(look, next) => match look.holds(before, after) {
                    Some(true) => self.stack.push(to(next)),
                    Some(false) => {}
                    None => self.stack.push(to(next) | DOUBTED),
                },
                Inst::Doubt(next) => self.stack.push(to(next) | DOUBTED),
                Inst::Fork(one, other) | Inst::Cycle(one, other) => {
                    self.stack.extend([to(one), to(other)]);
                }
                Inst::Open(_, next) | Inst::Close(_, next) => self.stack.push(to(next)),
                Inst::Byte(..) | Inst::BackReference(..) => {
                    unreachable!("only the backtracker is given these")
                }
            }
        }
        verdict
    }

    /// The state after the prepared threads read `letter`.
    pub fn read(&mut self, nfa: &Nfa, sets: &Sets, letter: Letter) -> &State {
        self.work += self.ready.len();
        self.state.clear();
        for &thread in &self.ready {
            let next = match nfa.insts[thread as usize >> 1] {
                Inst::Set(set, next) if sets[set].contains(letter.symbol) => next,
                Inst::Any(next) => next,
                _ => continue,
            };
            self.state.push(next << 1 | thread & DOUBTED);
        }
        self.state.sort_unstable();
        self.state.dedup_by_key(|thread| *thread >> 1);
        if !nfa.families.is_empty() {
            self.keep_best(nfa);
        }
        self.state.insert(0, letter.side as u32);
        &self.state
    }

    /// Drops the threads that another of the same family makes needless.
    fn keep_best(&mut self, nfa: &Nfa) {
        let family = |thread: Thread| nfa.families.get(thread as usize >> 1).copied().flatten();
        // The last thread to write its family's entry is the best.
        let upwards = self.state.iter().map(|thread| (thread, true));
        let downwards = self.state.iter().rev().map(|thread| (thread, false));
        for (&thread, keep_highest) in upwards.chain(downwards) {
            if let Some(family) = family(thread).filter(|it| it.keep_highest == keep_highest) {
                self.best[family.name as usize] = thread;
            }
        }
        self.state.retain(|&thread| {
            family(thread).is_none_or(|family| self.best[family.name as usize] == thread)
        });
    }
}

//! The line automaton of a skeleton, which knows each field only by its shape.
//!
//! Its states are the sets of states that the true automaton may be in. It is sure of a line if all
//! of those agree, whatever the values are, and otherwise unsure. So for `err = 10` it needs no
//! column, and leaves to be checked only the lines in which a number follows `err = `.

use rustc_hash::FxHashMap;

use super::outcomes::Outcomes;
use crate::fields::{Alphabet, Layout};
use crate::pattern::{LineAutomaton, Verdict};

/// A set of states. The empty one stands for a line that is given up, and so is unsure.
type States = u128;

/// More sets than this would take longer to lift than columns take to read.
const MAX_SETS: usize = 256;

fn members(mut set: States) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then_some(set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

/// The states that those in `set` lead to, given the `targets` of each.
fn image(set: States, targets: &[States]) -> States {
    members(set).fold(0, |image, state| image | targets[state])
}

/// For each state, where any of `bytes` may lead from it.
fn targets(automaton: &LineAutomaton, bytes: &[u8]) -> Vec<States> {
    let from = |state| bytes.iter().fold(0, |set, &byte| set | 1 << automaton.step(state, byte));
    (0..automaton.states() as u16).map(from).collect()
}

/// `automaton` with a class for each stand-in of `layout`; `None` if that would be too large.
pub(super) fn blurred(
    automaton: &LineAutomaton,
    layout: &Layout,
    outcomes: &Outcomes,
) -> Option<LineAutomaton> {
    let states = automaton.states();
    let stride = automaton.stride + layout.columns().len();
    if states > States::BITS as usize || stride > 256 {
        return None;
    }
    let of_class = |class: usize| automaton.next[class..].iter().step_by(automaton.stride);
    let mut moves: Vec<Vec<States>> =
        (0..automaton.stride).map(|class| of_class(class).map(|&to| 1 << to).collect()).collect();
    let mut classes = automaton.classes;
    let mut by_choices = FxHashMap::default();
    for (index, column) in layout.columns().iter().enumerate() {
        let shape = &column.shape;
        let mut reached: Vec<States> = (0..states).map(|state| 1 << state).collect();
        for at in 0..shape.len() {
            // If all fields have one outcome, the first will do for them all.
            let count = if outcomes.alike >> index & 1 == 1 { 1 } else { shape.choices(at).len() };
            let choices = &shape.choices(at)[..count];
            let step = by_choices.entry(choices).or_insert_with(|| targets(automaton, choices));
            reached.iter_mut().for_each(|set| *set = image(*set, step));
        }
        if shape.alphabet == Alphabet::Byte {
            // Such fields are rare, and would lead to many sets.
            reached.fill(0);
        }
        classes[usize::from(column.stand_in)] = moves.len() as u8;
        moves.push(reached);
    }

    // A line that may have matched for good will seldom be sure again, so it is given up.
    let is_final = |state: &usize| {
        let row = &automaton.next[state * automaton.stride..][..automaton.stride];
        automaton.verdicts[*state] == Verdict::Match && row.iter().all(|&to| to == *state as u16)
    };
    let finals = (0..states).filter(is_final).fold(0, |set: States, state| set | 1 << state);
    let mut sets: Vec<States> = vec![1];
    let mut numbers = FxHashMap::from_iter([(1, 0)]);
    let mut next = Vec::new();
    while let Some(&set) = sets.get(next.len() / stride) {
        for targets in &moves {
            let to = image(set, targets);
            let to = if to & finals != 0 && to & !finals != 0 { 0 } else { to };
            next.push(*numbers.entry(to).or_insert_with(|| {
                sets.push(to);
                sets.len() as u16 - 1
            }));
        }
        if sets.len() > MAX_SETS {
            return None;
        }
    }
    let verdict = |&set: &States| {
        let verdicts = members(set).map(|state| automaton.verdicts[state]);
        verdicts.reduce(|a, b| if a == b { a } else { Verdict::Unsure }).unwrap_or(Verdict::Unsure)
    };
    let verdicts = sets.iter().map(verdict).collect();
    Some(LineAutomaton { classes, stride, next, verdicts }.minimised())
}

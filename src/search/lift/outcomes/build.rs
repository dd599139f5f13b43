//! Working out the outcomes of a column.
//!
//! A field may be entered in several states, so they are followed together, in an automaton whose
//! *nodes* are lists of states. It is built only as far as the shapes reach, and all columns share
//! it.

use rustc_hash::FxHashMap;

use super::{MIXED, Node, Sorter};
use crate::fields::{Column, Shape};
use crate::kernel::ByteSet;
use crate::pattern::{LineAutomaton, Verdict};

/// The nodes may hold this many states in all. Columns that need more are not sorted.
const MAX_NODE_STATES: usize = 1 << 16;
/// A step that has not been worked out.
const NO_NODE: Node = Node::MAX;

/// One node that the first bytes of a field can lead to.
#[derive(Clone, Copy)]
struct Reached {
    node: Node,
    /// The share of all fields that lead here.
    share: f64,
    /// One way here: the index of a node in the layer before, and the byte read from there.
    from: (usize, u8),
}

/// The automaton of nodes, as far as it has been built.
pub(super) struct Builder<'a> {
    automaton: &'a LineAutomaton,
    nodes: Vec<Vec<u16>>,
    by_states: FxHashMap<Vec<u16>, Node>,
    pub steps: Vec<Node>,
    /// How many more states the nodes may hold.
    room: usize,
}

impl<'a> Builder<'a> {
    pub fn new(automaton: &'a LineAutomaton) -> Self {
        let (nodes, by_states, steps) = Default::default();
        Self { automaton, nodes, by_states, steps, room: MAX_NODE_STATES }
    }

    fn node(&mut self, states: Vec<u16>) -> Option<Node> {
        if let Some(&node) = self.by_states.get(&states) {
            return Some(node);
        }
        self.room = self.room.checked_sub(states.len() + self.automaton.stride / 4)?;
        let node = self.steps.len() as Node;
        self.steps.resize(self.steps.len() + self.automaton.stride, NO_NODE);
        self.by_states.insert(states.clone(), node);
        self.nodes.push(states);
        Some(node)
    }

    fn number(&self, node: Node) -> usize {
        node as usize / self.automaton.stride
    }

    fn step(&mut self, node: Node, byte: u8) -> Option<Node> {
        let at = node as usize + usize::from(self.automaton.classes[usize::from(byte)]);
        if self.steps[at] == NO_NODE {
            let states =
                self.nodes[self.number(node)].iter().map(|&state| self.automaton.step(state, byte));
            self.steps[at] = self.node(states.collect())?;
        }
        Some(self.steps[at])
    }

    /// One of `bytes` for each class that they have, and how many they have of it.
    pub fn distinct(&self, bytes: impl Iterator<Item = u8>) -> Vec<(u8, usize)> {
        let mut distinct: Vec<(u8, usize)> = Vec::new();
        let class = |byte: u8| self.automaton.classes[usize::from(byte)];
        for byte in bytes.filter(|&byte| byte != b'\n') {
            match distinct.iter_mut().find(|(other, _)| class(*other) == class(byte)) {
                Some((_, count)) => *count += 1,
                None => distinct.push((byte, 1)),
            }
        }
        distinct
    }

    /// The states that the automaton can be in just after one of the bytes in `before`.
    fn entering(&self, before: &ByteSet) -> Vec<u16> {
        let mut states = Vec::from_iter(before.contains(b'\n').then_some(0));
        for (byte, _) in self.distinct(before.iter()) {
            states.extend(
                (0..self.automaton.states() as u16).map(|state| self.automaton.step(state, byte)),
            );
            states.sort_unstable();
            states.dedup();
        }
        states
    }

    /// For each number of bytes read, the nodes that fields of `shape` lead to from `start`.
    fn layers(
        &mut self,
        shape: &Shape,
        choices: &[Vec<(u8, usize)>],
        start: Node,
    ) -> Option<Vec<Vec<Reached>>> {
        let mut layers = vec![vec![Reached { node: start, share: 1.0, from: (0, 0) }]];
        // For each node, the layer in which it was last reached, and its index there.
        let mut places = Vec::new();
        for (at, choices) in choices.iter().enumerate() {
            let mut layer: Vec<Reached> = Vec::new();
            for (index, reached) in layers[at].iter().enumerate() {
                for &(byte, count) in choices {
                    let node = self.step(reached.node, byte)?;
                    places.resize(self.nodes.len(), (usize::MAX, 0));
                    let place = &mut places[self.number(node)];
                    if place.0 != at {
                        *place = (at, layer.len());
                        layer.push(Reached { node, share: 0.0, from: (index, byte) });
                    }
                    layer[place.1].share +=
                        reached.share * count as f64 / shape.choices(at).len() as f64;
                }
            }
            layers.push(layer);
        }
        Some(layers)
    }

    /// The indexes of the nodes in the `last` layer that have each outcome, the likeliest first.
    fn outcomes(&self, last: &[Reached], after: &ByteSet) -> Vec<Vec<usize>> {
        let bytes = self.distinct(after.iter());
        let mut outcomes: Vec<Vec<usize>> = Vec::new();
        let mut by_future = FxHashMap::default();
        for (index, reached) in last.iter().enumerate() {
            let mut future = Vec::new();
            for &state in &self.nodes[self.number(reached.node)] {
                future.extend(bytes.iter().map(|&(byte, _)| self.automaton.step(state, byte)));
                future.extend(
                    after
                        .contains(b'\n')
                        .then(|| self.automaton.verdicts[usize::from(state)] as u16),
                );
            }
            let outcome = *by_future.entry(future).or_insert(outcomes.len());
            outcomes.resize(outcomes.len().max(outcome + 1), Vec::new());
            outcomes[outcome].push(index);
        }
        let share =
            |indexes: &Vec<usize>| indexes.iter().map(|&index| last[index].share).sum::<f64>();
        outcomes.sort_by(|a, b| share(b).total_cmp(&share(a)));
        // The shares assume evenly spread values, but people search for what is rare. So among the
        // common outcomes, the one that matches least is put first.
        let matches = |indexes: &Vec<usize>| {
            let states = self.nodes[self.number(last[indexes[0]].node)].iter();
            states
                .filter(|&&state| self.automaton.verdicts[usize::from(state)] == Verdict::Match)
                .count()
        };
        let common = outcomes.iter().take_while(|indexes| share(indexes) >= 0.05).count();
        outcomes[..common].sort_by_key(matches);
        outcomes
    }

    /// `None` if the column takes too many nodes or has too many outcomes.
    pub fn sorter(&mut self, column: &Column, choices: &[Vec<(u8, usize)>]) -> Option<Sorter> {
        let shape = &column.shape;
        let start = self.node(self.entering(&column.before))?;
        let layers = self.layers(shape, choices, start)?;
        let last = &layers[shape.len()];
        let outcomes = self.outcomes(last, &column.after);
        if outcomes.len() >= usize::from(MIXED) {
            return None;
        }
        let specimen = |indexes: &Vec<usize>| {
            let mut index = indexes[0];
            let mut field = vec![0; shape.len()];
            for at in (0..shape.len()).rev() {
                (index, field[at]) = layers[at + 1][index].from;
            }
            field
        };
        let specimens = outcomes.iter().map(specimen).collect();
        let mut sorter = Sorter {
            start,
            settled: Vec::new(),
            mostly_settled: 0,
            specimens,
            unusual: 0..=u64::MAX,
        };
        if outcomes.len() == 1 {
            return Some(sorter);
        }
        sorter.settled = vec![vec![MIXED; self.nodes.len()]; layers.len()];
        for (outcome, indexes) in outcomes.iter().enumerate() {
            for &index in indexes {
                sorter.settled[shape.len()][self.number(last[index].node)] = outcome as u8;
            }
        }
        for at in (0..shape.len()).rev() {
            for reached in &layers[at] {
                let mut agreed = None;
                for &(byte, _) in &choices[at] {
                    let next = self.step(reached.node, byte)?;
                    let outcome = sorter.settled[at + 1][self.number(next)];
                    agreed = Some(if agreed.is_none_or(|agreed| agreed == outcome) {
                        outcome
                    } else {
                        MIXED
                    });
                }
                sorter.settled[at][self.number(reached.node)] = agreed?;
            }
        }
        let is_mostly_settled = |at: &usize| {
            let open = layers[*at]
                .iter()
                .filter(|reached| sorter.settled[*at][self.number(reached.node)] == MIXED);
            open.map(|reached| reached.share).sum::<f64>() < 0.01
        };
        sorter.mostly_settled = (0..shape.len()).find(is_mostly_settled).unwrap_or(shape.len());
        if shape.is_number() {
            sorter.unusual =
                self.extreme(shape, &sorter, false)?..=self.extreme(shape, &sorter, true)?;
        }
        Some(sorter)
    }

    /// The least number whose outcome is not 0, or the greatest such number if `greatest` is set.
    fn extreme(&mut self, shape: &Shape, sorter: &Sorter, greatest: bool) -> Option<u64> {
        let mut node = sorter.start;
        let mut field = Vec::new();
        for at in 0..shape.len() {
            let mut choices = shape.choices(at).to_vec();
            if greatest {
                choices.reverse();
            }
            let (byte, next) = choices.into_iter().find_map(|byte| {
                let next = self.step(node, byte)?;
                (sorter.settled[at + 1][self.number(next)] != 0).then_some((byte, next))
            })?;
            field.push(byte);
            node = next;
        }
        Some(shape.number(&field))
    }
}

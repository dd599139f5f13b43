//! What the values of each column do to the line automaton.
//!
//! A table has one effect for a column's stand-in, so it is lifted as if every field of the column
//! were one *specimen*. That is right for all the fields that have the specimen's *outcome*: that
//! lead to the same state as it does, once the byte after them has been read, from every state
//! that the byte before them can lead to. This module sorts the values of a column by outcome.
//!
//! To follow several states at once it builds an automaton whose *nodes* are lists of states, as
//! far as the shapes reach.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::fields::{Alphabet, Column, Ids, Layout, SYMBOLS_AT_ONCE, Shape};
use crate::kernel::ByteSet;
use crate::pattern::{LineAutomaton, Verdict};

/// The nodes may hold this many states in all. Columns that need more are not sorted.
const MAX_NODE_STATES: usize = 1 << 16;
/// Nodes, outcomes and steps that are not known.
const NO_NODE: u32 = u32::MAX;
const MIXED: u8 = u8::MAX;

/// Each step waits for the one before, so this many fields are read side by side.
const LANES: usize = 4;

/// A node, as the place where its row of steps starts.
type Node = u32;

/// The outcomes of all the columns of a layout.
pub(in crate::search) struct Outcomes {
    classes: [u8; 256],
    /// 2^32 divided by the length of a row, rounded up.
    reciprocal: u64,
    /// At a node plus the class of a byte, the next node.
    steps: Vec<Node>,
    /// `None` for the columns that are `alike`, and those that were too much work.
    sorters: Vec<Option<Sorter>>,
    /// The set of columns whose values all have one outcome.
    pub alike: u64,
    /// Those of them whose values the automaton cannot tell apart, whatever is beside them.
    pub blind: u64,
    /// Whether any but a column of single bytes, which is seldom used, has several outcomes.
    pub matter: bool,
}

/// How to tell the outcome of one column's fields. Outcome 0 is the likeliest.
pub(in crate::search) struct Sorter {
    start: Node,
    /// For each number of bytes read and each node: the outcome if that is settled, or [`MIXED`].
    settled: Vec<Vec<u8>>,
    /// After this many bytes, nearly all fields have their outcome settled.
    mostly_settled: usize,
    /// A field for each outcome.
    specimens: Vec<Vec<u8>>,
    /// No number outside this range has an outcome but 0.
    pub unusual: RangeInclusive<u64>,
}

/// One node that the first bytes of a field can lead to.
#[derive(Clone, Copy)]
struct Reached {
    node: Node,
    /// The share of all fields that lead here.
    share: f64,
    /// One way here: the index of a node in the layer before, and the byte read from there.
    from: (usize, u8),
}

struct Builder<'a> {
    automaton: &'a LineAutomaton,
    nodes: Vec<Vec<u16>>,
    by_states: FxHashMap<Vec<u16>, Node>,
    steps: Vec<Node>,
    room: usize,
}

impl Builder<'_> {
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
    fn distinct(&self, bytes: impl Iterator<Item = u8>) -> Vec<(u8, usize)> {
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
        // Real values are not spread evenly, and people search for what is rare in them.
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
    fn sorter(&mut self, column: &Column, choices: &[Vec<(u8, usize)>]) -> Option<Sorter> {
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

    /// The least number whose outcome is not 0, or the `greatest`.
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

/// Whether `automaton` does the same for one digit as for any other.
pub(in crate::search) fn is_blind_to_digits(automaton: &LineAutomaton) -> bool {
    let alike = |state: u16| {
        (b'1'..=b'9').all(|digit| automaton.step(state, digit) == automaton.step(state, b'0'))
    };
    (0..automaton.states() as u16).all(alike)
}

impl Outcomes {
    pub fn new(automaton: &LineAutomaton, layout: &Layout) -> Self {
        let mut builder = Builder {
            automaton,
            nodes: Vec::new(),
            by_states: FxHashMap::default(),
            steps: Vec::new(),
            room: MAX_NODE_STATES,
        };
        let mut outcomes = Self {
            classes: automaton.classes,
            reciprocal: (1u64 << 32).div_ceil(automaton.stride as u64),
            steps: Vec::new(),
            sorters: Vec::new(),
            alike: 0,
            blind: 0,
            matter: false,
        };
        let blind_to_digits = is_blind_to_digits(automaton);
        for (index, column) in layout.columns().iter().enumerate() {
            let shape = &column.shape;
            let mut blind = blind_to_digits && shape.is_number();
            let mut sorter = None;
            // A piece that has a column of single bytes is rare enough to be decoded.
            if !blind && shape.alphabet != Alphabet::Byte {
                let mut choices: Vec<Vec<(u8, usize)>> = Vec::new();
                for at in 0..shape.len() {
                    let repeats = at > 0 && shape.choices(at) == shape.choices(at - 1);
                    choices.push(if repeats {
                        choices[at - 1].clone()
                    } else {
                        builder.distinct(shape.choices(at).iter().copied())
                    });
                }
                blind = choices.iter().all(|choices| choices.len() == 1);
                sorter = (!blind).then(|| builder.sorter(column, &choices)).flatten();
            }
            let alike = blind || sorter.take_if(|sorter| sorter.specimens.len() == 1).is_some();
            outcomes.blind |= u64::from(blind) << index;
            outcomes.alike |= u64::from(alike) << index;
            outcomes.matter |= sorter.is_some();
            outcomes.sorters.push(sorter);
        }
        outcomes.steps = builder.steps;
        outcomes
    }

    /// The sorter of column `index`, if it has several outcomes and they are known.
    pub fn sorter(&self, index: usize) -> Option<&Sorter> {
        self.sorters[index].as_ref()
    }

    /// A field of column `index`, which has `shape`, that has this `outcome`.
    pub fn specimen(&self, index: usize, shape: &Shape, outcome: u8) -> Vec<u8> {
        match self.sorter(index) {
            Some(sorter) => sorter.specimens[usize::from(outcome)].clone(),
            None => shape.first().collect(),
        }
    }

    /// The index of `node` among all the nodes.
    #[inline(always)]
    fn number(&self, node: Node) -> usize {
        ((u64::from(node) * self.reciprocal) >> 32) as usize
    }

    /// Appends the outcome of each entry of `ids`, reading its symbols as they are packed.
    pub fn of_ids(&self, sorter: &Sorter, ids: &Ids, out: &mut Vec<u8>) {
        let shape = ids.shape;
        let alphabet = shape.alphabet.bytes();
        let classes: [u8; 256] = std::array::from_fn(|symbol| {
            self.classes[usize::from(alphabet[symbol % alphabet.len()])]
        });
        // The field as stretches of fixed bytes and then symbols, cut where most are settled.
        let mut stretches: Vec<(Vec<u8>, usize, usize)> = Vec::new();
        for at in 0..shape.len() {
            let fixed = shape.fixed(at);
            let goes_on = |last: &(Vec<u8>, usize, usize)| {
                last.1 == 0 || (fixed.is_none() && last.1 < SYMBOLS_AT_ONCE)
            };
            if at == sorter.mostly_settled || !stretches.last().is_some_and(goes_on) {
                stretches.push(Default::default());
            }
            if let Some((bytes, symbols, end)) = stretches.last_mut() {
                bytes.extend(fixed);
                *symbols += usize::from(fixed.is_none());
                *end = at + 1;
            }
        }
        let len = out.len() + ids.entries;
        for first in (0..ids.entries).step_by(LANES) {
            let mut nodes = [sorter.start; LANES];
            let mut read = 0;
            for &(ref bytes, count, end) in &stretches {
                nodes = nodes.map(|node| self.read(node, bytes));
                // Lanes past the last entry read whatever follows, and are dropped below.
                let mut symbols: [u64; LANES] =
                    std::array::from_fn(|lane| ids.symbols(first + lane, read));
                for _ in 0..count {
                    for (node, symbols) in nodes.iter_mut().zip(&mut symbols) {
                        *node = self.steps
                            [*node as usize + usize::from(classes[usize::from(*symbols as u8)])];
                        *symbols >>= ids.bits;
                    }
                }
                read += count;
                if end >= sorter.mostly_settled {
                    let outcomes = nodes.map(|node| sorter.settled[end][self.number(node)]);
                    if !outcomes.contains(&MIXED) {
                        out.extend(outcomes);
                        break;
                    }
                }
            }
        }
        out.truncate(len);
    }

    #[inline(always)]
    fn read(&self, node: Node, bytes: &[u8]) -> Node {
        bytes.iter().fold(node, |node, &byte| {
            self.steps[node as usize + usize::from(self.classes[usize::from(byte)])]
        })
    }

    /// The outcome of every field that starts with `prefix`, if they all have the same.
    pub fn of_prefix(&self, sorter: &Sorter, prefix: &[u8]) -> Option<u8> {
        let node = self.read(sorter.start, prefix);
        Some(sorter.settled[prefix.len()][self.number(node)]).filter(|&outcome| outcome != MIXED)
    }

    /// Appends the outcome of each of the `fields`, which lie end to end and all start with the
    /// same `shared` bytes.
    pub fn of_fields(&self, sorter: &Sorter, fields: &[u8], shared: usize, out: &mut Vec<u8>) {
        let len = sorter.settled.len() - 1;
        let Some(prefix) = fields.get(..shared) else { return };
        let start = self.read(sorter.start, prefix);
        let outcome = |node: Node| sorter.settled[len][self.number(node)];
        let batches = fields.chunks_exact(LANES * len);
        let rest = batches.remainder();
        for batch in batches {
            let lanes: [&[u8]; LANES] = std::array::from_fn(|lane| &batch[lane * len..][..len]);
            let mut nodes = [start; LANES];
            for at in shared..len {
                for (node, field) in nodes.iter_mut().zip(lanes) {
                    *node = self.read(*node, &[field[at]]);
                }
            }
            out.extend(nodes.map(outcome));
        }
        out.extend(rest.chunks_exact(len).map(|field| outcome(self.read(start, &field[shared..]))));
    }
}

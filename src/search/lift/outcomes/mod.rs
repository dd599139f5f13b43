//! What the values of each column do to the line automaton.
//!
//! A table has one effect for a column's stand-in, so it is lifted as if every field of the column
//! were one *specimen*. That is right for all the fields that have the specimen's *outcome*: that
//! lead to the same state as it does, once the byte after them has been read, from every state
//! that the byte before them can lead to. This module sorts the values of a column by outcome.

mod build;
mod ids;

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use crate::fields::{Alphabet, Layout, Shape};
use crate::pattern::LineAutomaton;
use build::Builder;
use ids::Grams;

/// Stands for the outcome of fields that do not all have the same.
const MIXED: u8 = u8::MAX;

/// Each step waits for the one before, so this many fields are read side by side.
const LANES: usize = 4;

/// A list of states of the line automaton, as the place where its row of steps starts.
type Node = u32;

/// The outcomes of all the columns of a layout.
pub(in crate::search) struct Outcomes {
    classes: [u8; 256],
    /// The length of a row of steps.
    stride: usize,
    /// 2^32 divided by the length of a row, rounded up, so that `number` needs no division.
    reciprocal: u64,
    /// At a node plus the class of a byte, the next node.
    steps: Vec<Node>,
    /// `None` for the columns that are `alike`, and those that were too much work.
    sorters: Vec<Option<Sorter>>,
    /// For each column that is not `alike` and each place in its fields, the bytes that may stand
    /// there: one for each class, with how many are in it.
    pub(super) choices: Vec<Vec<Vec<(u8, usize)>>>,
    /// For each alphabet of ids, by its number, the steps over several symbols at once.
    grams: [OnceLock<Grams>; 4],
    /// The set of columns whose values all have one outcome.
    pub alike: u64,
    /// Those of them whose values the automaton cannot tell apart, whatever is beside them.
    pub blind: u64,
    /// Whether any column has a sorter, so that a scan may have to find the lines of suspects.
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
    pub specimens: Vec<Vec<u8>>,
    /// No number outside this range has an outcome but 0.
    pub unusual: RangeInclusive<u64>,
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
        let mut builder = Builder::new(automaton);
        let mut outcomes = Self {
            classes: automaton.classes,
            stride: automaton.stride,
            reciprocal: (1u64 << 32).div_ceil(automaton.stride as u64),
            steps: Vec::new(),
            sorters: Vec::new(),
            choices: Vec::new(),
            grams: Default::default(),
            alike: 0,
            blind: 0,
            matter: false,
        };
        let blind_to_digits = is_blind_to_digits(automaton);
        for (index, column) in layout.columns().iter().enumerate() {
            let shape = &column.shape;
            let mut blind = blind_to_digits && shape.is_number();
            let mut sorter = None;
            let mut choices: Vec<Vec<(u8, usize)>> = Vec::new();
            // A piece that has a column of single bytes is rare enough to be decoded.
            if !blind && shape.alphabet != Alphabet::Byte {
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
            outcomes.choices.push(if alike { Vec::new() } else { choices });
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

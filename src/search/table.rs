//! The line automaton, lifted from bytes to phrases.
//!
//! A phrase's *column* says, for each state, where reading the phrase leads and how many of the
//! lines that end inside it are selected. The column of a rule follows from those of its parts.
//! Most phrases do the same to the automaton as many others, so equal columns are kept once, as
//! a *class*: the scan then reads a byte or two per phrase, and a table that fits in the cache.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::kernel::{Kernel, VECTOR};
use crate::dictionary::{Dictionary, Rule};
use crate::pattern::{LineAutomaton, Verdict};

/// The bits of a column's entry that hold the next state.
pub(super) const STATE: u32 = 0x7fff;
/// Set if the automaton is unsure of a line that ends in the phrase.
pub(super) const UNSURE: u32 = 0x8000;
/// The bits that count the selected lines that end in the phrase.
pub(super) const HITS: u32 = 0xffff_0000;
pub(super) const ONE_HIT: u32 = 1 << 16;

/// Lifting is given up when the columns grow past this many entries.
const MAX_ENTRIES: usize = 1 << 20;

/// The class of each phrase, padded so that any `u16` can index it.
#[derive(Debug)]
pub(super) enum Classes {
    Few(Vec<u8>),
    Many(Vec<u16>),
}

/// Every class is less than `columns.len() / stride`, and every state in them less than `stride`.
#[derive(Debug)]
pub(crate) struct Table {
    pub(super) kernel: Kernel,
    classes: Classes,
    columns: Vec<u32>,
    stride: usize,
    /// A state that ignores the rest of its line, for text that starts in the middle of one.
    pub(super) skip: u32,
}

/// Columns, each kept once.
struct Interner {
    columns: Vec<u32>,
    stride: usize,
    by_hash: FxHashMap<u64, u16>,
}

impl Interner {
    fn column(&self, class: u16) -> &[u32] {
        &self.columns[usize::from(class) * self.stride..][..self.stride]
    }

    /// The class of `column`; `None` if there is no room for another.
    #[inline(always)]
    fn intern(&mut self, column: &[u32], max_entries: usize) -> Option<u16> {
        let mut hash = FxBuildHasher.hash_one(column);
        while let Some(&class) = self.by_hash.get(&hash) {
            if self.column(class) == column {
                return Some(class);
            }
            hash = hash.wrapping_add(1);
        }
        let class = u16::try_from(self.by_hash.len()).ok().filter(|&class| class < u16::MAX)?;
        if self.columns.len() >= max_entries {
            return None;
        }
        self.by_hash.insert(hash, class);
        self.columns.extend_from_slice(column);
        Some(class)
    }
}

/// What a table is built from, apart from the dictionary.
#[derive(Clone, Copy)]
pub(crate) struct Recipe<'a> {
    pub automaton: &'a LineAutomaton,
    pub terminator: u8,
    pub invert: bool,
    pub kernel: Kernel,
}

impl Recipe<'_> {
    /// What ending a line in `state` adds to an entry.
    pub(super) fn ending(&self, state: usize) -> u32 {
        match (self.automaton.verdicts[state], self.invert) {
            (Verdict::Unsure, _) => UNSURE,
            (Verdict::Match, false) | (Verdict::Miss, true) => ONE_HIT,
            _ => 0,
        }
    }

    /// The table whose phrases are just the bytes, for scanning plain text.
    pub fn for_bytes(&self) -> Option<Table> {
        self.build(&[])
    }

    /// The table for `dictionary`, unless it would be too large to pay for itself.
    pub fn lift(&self, dictionary: &Dictionary) -> Option<Table> {
        // An automaton this large tells nearly all phrases apart, so classes save little.
        let hopeless = self.automaton.states() > 1024
            && self.automaton.states() * dictionary.len() > 4 * MAX_ENTRIES;
        if hopeless {
            None
        } else {
            self.kernel.run(
                #[inline(always)]
                || self.build(dictionary.rules()),
            )
        }
    }

    #[inline(always)]
    fn build(&self, rules: &[Rule]) -> Option<Table> {
        let skip = self.automaton.states();
        if skip > STATE as usize {
            return None;
        }
        let stride = (skip + 1).next_multiple_of(VECTOR);
        let mut interner = Interner { columns: Vec::new(), stride, by_hash: FxHashMap::default() };
        let mut classes = vec![0; 256 + rules.len()];
        classes[..256].copy_from_slice(&self.byte_classes(&mut interner)?);

        // Few pairs of classes occur, so most rules are answered from this cache.
        let cache_bits = rules.len().clamp(16, 1 << 12).ilog2();
        let mut cache = vec![(u32::MAX, 0); 1 << cache_bits];
        let mut column = vec![0; stride];
        for (index, rule) in rules.iter().enumerate() {
            let [left, right] = rule.map(|id| classes[id as usize]);
            let pair = u32::from(left) << 16 | u32::from(right);
            let slot = &mut cache[(pair.wrapping_mul(0x9e37_79b1) >> (32 - cache_bits)) as usize];
            if slot.0 != pair {
                self.kernel.compose(interner.column(left), interner.column(right), &mut column);
                *slot = (pair, interner.intern(&column, MAX_ENTRIES)?);
            }
            classes[256 + index] = slot.1;
        }

        let len = classes.len().max(1 << 16);
        let classes = if interner.by_hash.len() <= 256 {
            let mut narrow = vec![0; len];
            narrow.iter_mut().zip(&classes).for_each(|(narrow, &class)| *narrow = class as u8);
            Classes::Few(narrow)
        } else {
            classes.resize(len, 0);
            Classes::Many(classes)
        };
        Some(Table {
            kernel: self.kernel,
            classes,
            columns: interner.columns,
            stride,
            skip: skip as u32,
        })
    }

    fn byte_classes(&self, interner: &mut Interner) -> Option<[u16; 256]> {
        let (automaton, skip) = (self.automaton, self.automaton.states());
        let mut column = vec![0; interner.stride];
        (0..skip).for_each(|state| column[state] = self.ending(state));
        let mut classes = [interner.intern(&column, usize::MAX)?; 256];
        column[skip] = skip as u32;
        let mut known = vec![None; automaton.stride];
        for byte in (0..=u8::MAX).filter(|&byte| byte != self.terminator) {
            let known = &mut known[usize::from(automaton.classes[usize::from(byte)])];
            if known.is_none() {
                (0..skip)
                    .for_each(|state| column[state] = automaton.step(state as u16, byte).into());
                *known = interner.intern(&column, usize::MAX);
            }
            classes[usize::from(byte)] = (*known)?;
        }
        Some(classes)
    }
}

impl Table {
    /// What reading phrase `id` in `state` does.
    #[inline]
    pub(super) fn entry(&self, state: u32, id: usize) -> u32 {
        let class = match &self.classes {
            Classes::Few(classes) => usize::from(classes[id]),
            Classes::Many(classes) => usize::from(classes[id]),
        };
        self.columns[class * self.stride + state as usize]
    }

    /// The classes, the columns and their stride.
    pub(super) fn parts(&self) -> (&Classes, &[u32], usize) {
        (&self.classes, &self.columns, self.stride)
    }
}

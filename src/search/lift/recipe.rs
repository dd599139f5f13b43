//! Building a table, with one step for each rule of the dictionary.
//!
//! A phrase's *effect* is its [entries](crate::kernel::entry) for all the states, and that of a
//! rule follows from those of its parts. Most phrases have the same effect as many others, so each
//! effect is kept once, as a *class*. The scan then reads a byte or two for each phrase, and a
//! table that fits in the cache.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::table::{MAX_STEPS, Table};
use crate::bits::look_up;
use crate::dictionary::{Dictionary, Rule};
use crate::fields::ones;
use crate::kernel::Kernel;
use crate::kernel::entry::{ONE_HIT, STATE, UNSURE, VECTOR};
use crate::pattern::{LineAutomaton, Verdict};

/// A class has this many bits, so that a pair of them and the class of the whole fit a word of the
/// [`PairCache`].
const CLASS_BITS: u32 = 14;
/// Rules are looked up in the cache this many at a time.
const BATCH: usize = 64;

/// The classes of some pairs of classes. Few pairs occur, so most rules are answered from here.
///
/// Each pair has a hash of its own. The high bits of that choose a word, and its low bits are a
/// *tag*, which is kept in the word above the class.
struct PairCache(Vec<u32>);

impl PairCache {
    const TAG_BITS: u32 = 15;

    fn new() -> Self {
        Self(vec![u32::MAX; 1 << (2 * CLASS_BITS - Self::TAG_BITS)])
    }

    /// The index of a pair's word, and its tag as it lies there.
    #[inline(always)]
    fn place([left, right]: [u32; 2]) -> (u32, u32) {
        let hash = (left << CLASS_BITS | right).wrapping_mul(0x09e3_779b) % (1 << (2 * CLASS_BITS));
        (hash >> Self::TAG_BITS, (hash % (1 << Self::TAG_BITS)) << CLASS_BITS)
    }

    /// Writes the classes of `rules` to `out`, given those of all `earlier` phrases. Returns a bit
    /// for each rule that is not in the cache, or has a part that is not among those.
    #[inline(always)]
    fn answer(&self, earlier: &[u32], rules: &[Rule], out: &mut [u32]) -> u64 {
        let Ok(rules) = <&[Rule; BATCH]>::try_from(rules) else {
            return (1 << rules.len()) - 1;
        };
        let out = &mut out[..BATCH];
        let mut pairs = [[0; 2]; BATCH];
        look_up(earlier, rules.as_flattened(), pairs.as_flattened_mut());
        let mut indexes = [0; BATCH];
        let mut tags = [0; BATCH];
        for at in 0..BATCH {
            (indexes[at], tags[at]) = Self::place(pairs[at]);
        }
        look_up(&self.0, &indexes, out);
        let mut all_bits = 0;
        for (class, tag) in out.iter_mut().zip(&tags) {
            *class ^= tag;
            all_bits |= *class;
        }
        if rules.as_flattened().iter().copied().fold(0, u32::max) as usize >= earlier.len() {
            u64::MAX
        } else if all_bits >> CLASS_BITS == 0 {
            0
        } else {
            (0..BATCH).fold(0, |bits, at| bits | u64::from(out[at] >> CLASS_BITS != 0) << at)
        }
    }
}

/// Effects, each kept once.
struct Interner {
    effects: Vec<u32>,
    stride: usize,
    by_hash: FxHashMap<u64, u32>,
}

impl Interner {
    fn effect(&self, class: u32) -> &[u32] {
        &self.effects[class as usize * self.stride..][..self.stride]
    }

    /// The class of `effect`; `None` if there is no room for another.
    #[inline(always)]
    fn intern(&mut self, effect: &[u32]) -> Option<u32> {
        let mut hash = FxBuildHasher.hash_one(effect);
        while let Some(&class) = self.by_hash.get(&hash) {
            if self.effect(class) == effect {
                return Some(class);
            }
            hash = hash.wrapping_add(1);
        }
        let class = self.by_hash.len() as u32;
        if class >> CLASS_BITS != 0 || self.effects.len() + self.stride > MAX_STEPS {
            return None;
        }
        self.by_hash.insert(hash, class);
        self.effects.extend_from_slice(effect);
        Some(class)
    }
}

/// What a table is built from, apart from the dictionary.
#[derive(Clone, Copy)]
pub(in crate::search) struct Recipe<'a> {
    pub automaton: &'a LineAutomaton,
    pub terminator: u8,
    pub invert: bool,
    /// Whether the table counts newlines too, which takes more classes.
    pub newlines: bool,
    pub kernel: Kernel,
}

impl Recipe<'_> {
    /// What is known of a line that ends in `state`; `Match` means that it is selected.
    pub fn verdict(&self, state: u32) -> Verdict {
        match (self.automaton.verdicts[state as usize], self.invert) {
            (Verdict::Match, true) => Verdict::Miss,
            (Verdict::Miss, true) => Verdict::Match,
            (verdict, _) => verdict,
        }
    }

    /// The table whose phrases are just the bytes, for scanning plain text.
    pub fn for_bytes(&self) -> Option<Table> {
        let fits = self.automaton.states() * self.automaton.stride <= MAX_STEPS;
        fits.then(|| self.lift_rules(&[], &[], 0))?
    }

    /// The table whose phrases are all the pairs of bytes, which takes half as many steps. It is
    /// made only if it is small enough to stay in the cache.
    pub fn for_pairs(&self) -> Option<Table> {
        const MAX_PAIR_STEPS: usize = 1 << 18;

        let LineAutomaton { stride, .. } = self.automaton;
        let pairs = || Vec::from_iter((0..1 << 16).map(|pair| [pair & 0xff, pair >> 8]));
        let fits = self.automaton.states() * stride * stride <= MAX_PAIR_STEPS;
        fits.then(|| self.lift_rules(&pairs(), &[], 256))?
    }

    /// The table for `dictionary`, unless it would be too large to pay for itself.
    ///
    /// `specimens` gives for each stand-in the field that it is to be read as.
    pub fn lift(&self, dictionary: &Dictionary, specimens: &[(u8, Vec<u8>)]) -> Option<Table> {
        // An automaton this large tells nearly all phrases apart, so classes save little.
        let states = self.automaton.states();
        let hopeless = states > 1024 && states * dictionary.len() > 4 * MAX_STEPS;
        if hopeless { None } else { self.lift_rules(dictionary.rules(), specimens, 0) }
    }

    /// The table in which symbol 0 is the phrase with the id `first`.
    fn lift_rules(
        &self,
        rules: &[Rule],
        specimens: &[(u8, Vec<u8>)],
        first: usize,
    ) -> Option<Table> {
        // Two states are added: one skips the rest of its line, and one counts every line.
        let states = self.automaton.states() + 2;
        if states > STATE as usize {
            return None;
        }
        let stride = states.next_multiple_of(VECTOR);
        let mut interner = Interner { effects: Vec::new(), stride, by_hash: FxHashMap::default() };
        let mut classes = vec![0; 256 + rules.len()];
        classes[..256].copy_from_slice(&self.byte_classes(&mut interner, specimens)?);
        self.kernel.run(
            #[inline(always)]
            || self.rule_classes(rules, &mut interner, &mut classes),
        )?;
        Some(Table::new(self.kernel, &classes[first..], &interner.effects, stride, states - 1))
    }

    #[inline(always)]
    fn rule_classes(
        &self,
        rules: &[Rule],
        interner: &mut Interner,
        classes: &mut [u32],
    ) -> Option<()> {
        let mut cache = PairCache::new();
        let mut effect = vec![0; interner.stride];
        for (first, batch) in (256..).step_by(BATCH).zip(rules.chunks(BATCH)) {
            let (earlier, out) = classes.split_at_mut(first);
            for at in ones(cache.answer(earlier, batch, out)) {
                let [left, right] = batch[at].map(|id| classes[id as usize]);
                let (index, tag) = PairCache::place([left, right]);
                let word = &mut cache.0[index as usize];
                if (*word ^ tag) >> CLASS_BITS != 0 {
                    self.kernel.compose(interner.effect(left), interner.effect(right), &mut effect);
                    *word = tag | interner.intern(&effect)?;
                }
                classes[first + at] = *word ^ tag;
            }
        }
        Some(())
    }

    fn byte_classes(
        &self,
        interner: &mut Interner,
        specimens: &[(u8, Vec<u8>)],
    ) -> Option<[u32; 256]> {
        let automaton = self.automaton;
        let (skip, counter) = (automaton.states(), automaton.states() + 1);
        let mut effect = vec![0; interner.stride];
        for (state, entry) in (0..).zip(&mut effect[..skip]) {
            *entry = match self.verdict(state) {
                Verdict::Miss => 0,
                Verdict::Match => ONE_HIT,
                Verdict::Unsure => UNSURE,
            };
        }
        effect[counter..].fill(counter as u32 + if self.newlines { ONE_HIT } else { 0 });
        let mut classes = [interner.intern(&effect)?; 256];
        effect[skip] = skip as u32;
        effect[counter..].fill(counter as u32);
        let mut known = vec![None; automaton.stride];
        for byte in (0..=u8::MAX).filter(|&byte| byte != self.terminator) {
            let known = &mut known[usize::from(automaton.classes[usize::from(byte)])];
            if known.is_none() {
                (0..skip)
                    .for_each(|state| effect[state] = automaton.step(state as u16, byte).into());
                *known = interner.intern(&effect);
            }
            classes[usize::from(byte)] = (*known)?;
        }
        for (stand_in, field) in specimens {
            for (state, entry) in (0..).zip(&mut effect[..skip]) {
                *entry =
                    field.iter().fold(state, |state, &byte| automaton.step(state, byte)).into();
            }
            classes[usize::from(*stand_in)] = interner.intern(&effect)?;
        }
        Some(classes)
    }
}

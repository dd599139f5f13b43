//! Batched Re-Pair: each pass over a parse replaces many frequent pairs at once.

use std::hint::select_unpredictable;

use rayon::prelude::*;

use super::grammar::{Grammar, Parse, codewords, width_for};
use super::pairs::{Pair, PairCounter, TASK_LEN};
use crate::dictionary::{MAX_PHRASES, Rule};

const ID_BITS: u32 = MAX_PHRASES.ilog2();
/// Once a batch claims one use in this many of a phrase on one side, it takes no pair that has the
/// phrase on the other. Below that, few of their occurrences overlap.
const CONTESTED: usize = 16;
/// When pairs run short, passes go on only while they save one codeword in this many.
const WORTHWHILE: usize = 300;

/// The pairs of one pass, in a table with no probing: a pair whose slot is taken waits a pass.
struct Batch {
    /// A pair's two ids, and above them its place in the batch.
    slots: Vec<u64>,
    multiplier: u64,
    shift: u32,
    first_id: u32,
}

impl Batch {
    const MAX_LEN: usize = 1 << (64 - 2 * ID_BITS);
    const KEY: u64 = (1 << (2 * ID_BITS)) - 1;

    fn new(len: usize, first_id: u32) -> Self {
        let slots = (8 * len).next_power_of_two().max(64);
        // It changes from pass to pass, so that the same pairs do not collide again.
        let multiplier = 0x9e37_79b9_7f4a_7c15_u64.wrapping_mul(2 * u64::from(first_id) + 1);
        Self { slots: vec![u64::MAX; slots], multiplier, shift: 64 - slots.ilog2(), first_id }
    }

    #[inline(always)]
    fn locate(&self, [left, right]: Rule) -> (u64, usize) {
        let key = u64::from(left) << ID_BITS | u64::from(right);
        (key, (key.wrapping_mul(self.multiplier) >> self.shift) as usize)
    }

    /// Makes `pair` a phrase of `grammar` if both have room for it.
    fn add(&mut self, pair: Rule, grammar: &mut Grammar) -> bool {
        let (key, slot) = self.locate(pair);
        if self.slots[slot] != u64::MAX {
            return false;
        }
        let Some(id) = grammar.push(pair, true) else { return false };
        self.slots[slot] = u64::from(id - self.first_id) << (2 * ID_BITS) | key;
        true
    }

    /// Replaces the pairs from left to right. `joined` is scratch space.
    fn replace(&self, symbols: &mut Vec<u32>, joined: &mut Vec<u32>) {
        // All the lookups come first, where none has to wait for another.
        joined.clear();
        joined.extend(symbols.array_windows().map(|&pair| {
            let (key, slot) = self.locate(pair);
            let entry = self.slots[slot];
            let id = self.first_id + (entry >> (2 * ID_BITS)) as u32;
            select_unpredictable(entry & Self::KEY == key, id, 0)
        }));
        joined.push(0);
        let (cells, mut len, mut consumed) = (&mut symbols[..], 0, false);
        for (index, &id) in (0..cells.len()).zip(joined.iter()) {
            cells[len] = select_unpredictable(id != 0, id, cells[index]);
            len += usize::from(!consumed);
            consumed = !consumed & (id != 0);
        }
        symbols.truncate(len);
    }
}

/// How far and how quickly a grammar grows.
#[derive(Clone, Copy)]
pub(super) struct Growth {
    /// Stop at this many coded phrases.
    pub capacity: usize,
    /// Stop also when this near to it, rather than make a pass for so little.
    pub slack: usize,
    /// A rarer pair is not worth a rule.
    pub min_count: u32,
    /// The most that one pass adds, in percent of the phrases.
    pub pace: usize,
}

/// What came of growing.
#[derive(Default)]
pub(super) struct Grown {
    /// The count of the rarest pair that the last pass took, or 0 if the pairs ran out.
    pub rarest: u32,
    /// Each width that was outgrown, with about how many codewords there were when it was full.
    pub outgrown: Vec<(u32, usize)>,
}

/// Adds the frequent pairs of `parse` to `grammar`, and replaces them in it.
pub(super) fn grow(
    grammar: &mut Grammar,
    parse: &mut Parse,
    counter: &mut PairCounter,
    growth: Growth,
) -> Grown {
    let Growth { capacity, slack, min_count, pace } = growth;
    let (mut floor, mut grown) = (min_count, Grown::default());
    while grammar.coded_len() + slack < capacity {
        let (known, before) = (grammar.coded_len(), codewords(parse));
        let (room, step) = (capacity - known, (known * pace / 100).max(8));
        let quota = if room <= step + step / 3 { room } else { step }.min(Batch::MAX_LEN);
        let mut pairs = counter.count(parse, grammar.len(), floor);
        // Some will be passed over, but one far down the list should not take their place.
        let considered = quota + quota / 2 + 8;
        let last_pairs = pairs.len() <= considered && floor == min_count;
        if pairs.len() > considered {
            pairs.select_nth_unstable(considered);
            pairs.truncate(considered);
        }
        pairs.par_sort_unstable();
        let (batch, counts) = choose(&pairs, quota, counter, grammar);
        let task_len = (parse.len() * TASK_LEN).div_ceil(before.max(1)).max(1);
        (parse.par_iter_mut().with_min_len(task_len))
            .for_each_init(Vec::new, |joined, stretch| batch.replace(stretch, joined));

        let saved = before - codewords(parse);
        let sum = |counts: &[u32]| counts.iter().map(|&count| u64::from(count)).sum::<u64>();
        for width in width_for(known)..width_for(grammar.coded_len()) {
            let part = saved as u64 * sum(&counts[..(1 << width) - known]) / sum(&counts);
            grown.outgrown.push((width, before - part as usize));
        }
        grown.rarest = counts.last().copied().unwrap_or(0);
        if (counts.is_empty() && floor == min_count) || (last_pairs && saved * WORTHWHILE < before)
        {
            return Grown { rarest: 0, ..grown };
        }
        floor = min_count.max(grown.rarest / 2);
    }
    grown
}

/// Takes up to `quota` of the sorted `pairs`, passing over those that may overlap one taken.
///
/// Also returns the counts of those that it took.
fn choose(
    pairs: &[Pair],
    quota: usize,
    counter: &PairCounter,
    grammar: &mut Grammar,
) -> (Batch, Vec<u32>) {
    let known = grammar.len();
    let mut batch = Batch::new(quota.min(pairs.len()), known as u32);
    // How many uses of each phrase the batch claims as a left part and as a right part.
    let mut claimed = vec![[0u32; 2]; known];
    let mut counts = Vec::new();
    for pair in pairs {
        let [left, right] = pair.parts.map(|id| id as usize);
        let contested = |id: usize, side: usize| {
            claimed[id][side] > 0 && claimed[id][side] as usize * CONTESTED > counter.uses(id)
        };
        if contested(left, 1) || contested(right, 0) || !batch.add(pair.parts, grammar) {
            continue;
        }
        claimed[left][0] += pair.count.0;
        claimed[right][1] += pair.count.0;
        counts.push(pair.count.0);
        if counts.len() == quota {
            break;
        }
    }
    (batch, counts)
}

//! Where in a run the text changes enough to pay for another dictionary.
//!
//! The run is parsed with the seed. What a dictionary would save on a span of it is estimated from
//! the pairs that are frequent in that span, of which a share chosen by hash is enough to look at.
//! Starting from short spans, the two neighbours that lose least by it are joined, again and again;
//! the cheapest division on the way is the answer.

use std::ops::Range;

use rayon::prelude::*;

use super::plan::Plan;

/// About how many occurrences of pairs are looked at in a run.
const OBSERVED: usize = 128 << 10;
/// Counts from this one up are not told apart when pairs are ranked.
const RANKS: usize = 256;
/// Rarer pairs mostly overlap more frequent ones.
const MIN_COUNT: usize = 4;

#[derive(Clone)]
struct Span {
    cells: Range<usize>,
    codewords: usize,
    /// The observed pairs in order of their hashes, with their counts.
    pairs: Vec<(u32, u32)>,
    /// Whether each phrase of the seed occurs.
    occurs: Vec<bool>,
    /// The estimated bits of its dictionary and codewords.
    cost: f64,
}

struct Estimator<'a> {
    plan: &'a Plan,
    seed_len: usize,
    /// One pair in this many is observed.
    stride: usize,
}

impl Estimator<'_> {
    fn observe(&self, cell: usize, stretches: &[Vec<u32>]) -> Span {
        let limit = (u64::from(u32::MAX) / self.stride as u64) as u32;
        let hash = |&[left, right]: &[u32; 2]| {
            let key = u64::from(left) << 32 | u64::from(right);
            ((key ^ key >> 19).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
        };
        let (mut hashes, mut occurs) = (Vec::new(), vec![false; self.seed_len]);
        for stretch in stretches {
            stretch.iter().for_each(|&id| occurs[id as usize] = true);
            hashes.extend(stretch.array_windows().map(hash).filter(|&hash| hash <= limit));
        }
        hashes.sort_unstable();
        let pairs = hashes.chunk_by(u32::eq).map(|same| (same[0], same.len() as u32)).collect();
        self.span(cell..cell + 1, stretches.iter().map(Vec::len).sum(), pairs, occurs)
    }

    fn join(&self, first: &Span, second: &Span) -> Span {
        let mut pairs = [&first.pairs[..], &second.pairs].concat();
        // The stable sort finds the two sorted halves and merges them.
        pairs.sort_by_key(|&(hash, _)| hash);
        pairs.dedup_by(|(hash, count), (kept_hash, kept_count)| {
            *kept_count += if hash == kept_hash { *count } else { 0 };
            hash == kept_hash
        });
        let occurs = first.occurs.iter().zip(&second.occurs).map(|(a, b)| a | b).collect();
        self.span(
            first.cells.start..second.cells.end,
            first.codewords + second.codewords,
            pairs,
            occurs,
        )
    }

    fn span(
        &self,
        cells: Range<usize>,
        codewords: usize,
        pairs: Vec<(u32, u32)>,
        occurs: Vec<bool>,
    ) -> Span {
        // By count: how many pairs have it, and their occurrences.
        let mut ranks = [(0, 0); RANKS];
        for &(_, count) in &pairs {
            let rank = &mut ranks[(count as usize).min(RANKS - 1)];
            *rank = (rank.0 + self.stride, rank.1 + self.stride * count as usize);
        }
        let Plan { min_width, seed_width, max_width, size_only, .. } = *self.plan;
        // Where search matters, the fewer bits of a narrower codeword are no reason to divide.
        let narrowest = if size_only { seed_width.max(min_width) } else { max_width };
        let seed_len = occurs.iter().filter(|&&occurs| occurs).count();
        let cost =
            (narrowest..=max_width).map(|width| self.cost(width, seed_len, codewords, &ranks));
        Span { cells, codewords, pairs, occurs, cost: cost.fold(f64::INFINITY, f64::min) }
    }

    fn cost(
        &self,
        width: u32,
        seed_len: usize,
        codewords: usize,
        ranks: &[(usize, usize); RANKS],
    ) -> f64 {
        let room = (1usize << width).saturating_sub(seed_len);
        let (mut rules, mut covered) = (0, 0);
        for &(pairs, occurrences) in ranks[MIN_COUNT..].iter().rev().filter(|rank| rank.0 > 0) {
            let taken = pairs.min(room - rules);
            rules += taken;
            covered += occurrences / pairs * taken;
        }
        // Pairs overlap, but replacing them makes new ones. On text of many kinds, what is left in
        // the end is close to e^-x of the codewords, where x is about the share that they cover.
        let x = 1.1 * covered as f64 / codewords.max(1) as f64;
        let left = codewords as f64 / (1.0 + x + x * x / 2.0);
        left * f64::from(width) + ((seed_len + rules) * self.plan.renewal_bits(width)) as f64
    }
}

/// Groups `cells`, each a part of the run as a seed of `seed_len` phrases parses it, into spans.
pub(super) fn divide(cells: &[&[Vec<u32>]], seed_len: usize, plan: &Plan) -> Vec<Range<usize>> {
    let codewords: usize = cells.iter().copied().flatten().map(Vec::len).sum();
    let estimator = Estimator { plan, seed_len, stride: codewords.div_ceil(OBSERVED).max(1) };
    let observe = |(cell, stretches): (usize, &&[Vec<u32>])| estimator.observe(cell, stretches);
    let mut spans: Vec<Span> = cells.par_iter().enumerate().map(observe).collect();
    let mut joined: Vec<Span> =
        spans.par_windows(2).map(|two| estimator.join(&two[0], &two[1])).collect();
    let mut best = (f64::INFINITY, Vec::new());
    loop {
        // The estimate is rough and training takes time, so each doubling must gain a little.
        let margin = 1.0 + 0.015 * libm::log2(spans.len() as f64);
        let cost = margin * spans.iter().map(|span| span.cost).sum::<f64>();
        if cost <= best.0 {
            best = (cost, spans.iter().map(|span| span.cells.clone()).collect());
        }
        let loss = |at: usize| joined[at].cost - spans[at].cost - spans[at + 1].cost;
        let Some(at) = (0..joined.len()).min_by(|&a, &b| loss(a).total_cmp(&loss(b))) else {
            return best.1;
        };
        spans[at] = joined.remove(at);
        spans.remove(at + 1);
        for next_to in at.saturating_sub(1)..joined.len().min(at + 1) {
            joined[next_to] = estimator.join(&spans[next_to], &spans[next_to + 1]);
        }
    }
}

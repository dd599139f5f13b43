//! The first phrases of a dictionary, grown on samples.
//!
//! The most frequent pairs show in very little text, and each later one needs more. So the sample
//! grows with the dictionary, and is parsed with the phrases so far instead of starting from bytes.

use super::batch::{Growth, grow};
use super::grammar::{Grammar, codewords};
use super::pairs::PairCounter;
use super::plan::{Plan, width_cost};
use super::prune::{CODEWORD, Pruning, prune};
use super::text::Text;
use crate::codec::MIN_WIDTH;

/// Each stage makes the dictionary this many bits wider.
const STAGE_BITS: u32 = 2;
const FIRST_WIDTH: u32 = 10;

#[derive(Clone)]
pub(super) struct Seed {
    pub grammar: Grammar,
    /// The width that it has been grown to fill.
    pub width: u32,
    /// How often the rarest of its pairs occurs, per byte of text.
    rarity: f64,
    /// The best of the narrower widths that it passed through, after its estimated cost.
    pub narrower: Option<(usize, u32)>,
}

impl Seed {
    /// Grows for as long as a sample is much less than the text; on little text, not at all.
    pub fn new(text: &Text, plan: &Plan) -> Self {
        let grammar =
            Grammar::new(&if plan.hide { text.alphabet() } else { [true; 256] }, &plan.byte_lens);
        let mut seed = Self { grammar, width: MIN_WIDTH, rarity: 0.0, narrower: None };
        let (mut counter, mut phrase_len) = (PairCounter::default(), 2.0);
        let stages = plan.seed_width.saturating_sub(FIRST_WIDTH) / STAGE_BITS;
        for left in (0..=stages).rev() {
            let width = plan.seed_width - left * STAGE_BITS;
            // The early stages are cheap and all else is built on them, so they get denser samples.
            let sample_len = ((plan.density << (width + left)) as f64 * phrase_len) as usize;
            if sample_len > text.len / 2 {
                break;
            }
            let sample = text.sample(sample_len, left as usize);
            let trie = seed.grammar.trie(plan.kernel);
            let mut parse = trie.parse(text.bytes, &sample.stretches, 1);
            if !seed.grammar.rules().is_empty() {
                let codewords = sample.scale(codewords(&parse), text);
                let rules = seed.grammar.rules().len();
                let passed = (width_cost(seed.width, rules, codewords, text.len), seed.width);
                seed.narrower = Some(seed.narrower.map_or(passed, |best| best.min(passed)));
            }
            let (capacity, price) = (1 << width, seed.price(sample.len) * 7 / 10);
            let pruning = Pruning { capacity, price, hide: plan.hide, trie: None };
            prune(&mut seed.grammar, &mut parse, pruning);
            let slack = capacity / if width == plan.max_width { 64 } else { 8 };
            let growth =
                Growth { capacity, slack, min_count: 2, pace: plan.pace_on(text.len) * 7 / 10 };
            let rarest = grow(&mut seed.grammar, &mut parse, &mut counter, growth).rarest;
            (seed.width, seed.rarity) = (width, f64::from(rarest) / sample.len as f64);
            phrase_len = sample.len as f64 / codewords(&parse) as f64;
        }
        seed
    }

    /// What the least of its phrases should save in `len` bytes, in parts of a codeword.
    pub fn price(&self, len: usize) -> usize {
        (self.rarity * (len * CODEWORD) as f64) as usize
    }
}

//! Training a dictionary: the seed, a small grammar grown on samples, is grown on the whole text,
//! the codeword width that costs least is chosen, and the phrases are refined to fit that width.

use super::batch::{Grown, Growth, grow};
use super::exact::replace_pairs;
use super::grammar::{Grammar, Parse, codewords, rule_bits, width_for};
use super::pairs::PairCounter;
use super::plan::{Plan, width_cost};
use super::prune::{CODEWORD, Pruning, prune};
use super::seed::Seed;
use super::text::Text;
use crate::codec::Codebook;
use crate::codec::parse::Trie;
use crate::error::Corruption;

/// Growing stops two bits past the best width so far, or two bits past this one if that is wider.
const PATIENCE_WIDTH: u32 = 14;

/// A grammar, and the text parsed into its phrases. The *coded* phrases each have a codeword of
/// `width` bits. Any others are *hidden*: they serve only as parts of longer phrases.
pub(super) struct Trained {
    pub grammar: Grammar,
    pub width: u32,
    pub parse: Parse,
}

impl Trained {
    /// The codebook, and the codeword of each phrase. No phrase is hidden if the width has room for
    /// all.
    pub fn codebook(&self) -> Result<(Codebook, Vec<u32>), Corruption> {
        let all_fit = self.grammar.len() <= 1 << self.width;
        let coded = |id| all_fit || self.grammar.coded()[id as usize];
        Codebook::from_grammar(self.grammar.rules(), coded)
    }

    /// The bits of the stored dictionary and the codewords.
    fn size(&self) -> usize {
        let codewords = codewords(&self.parse) * self.width as usize;
        self.codebook().map_or(usize::MAX, |(book, _)| 8 * book.store_grammar().len() + codewords)
    }
}

/// Trains on `text`, which `seed` parses as `parse`.
pub(super) fn train(text: &Text, seed: &Seed, parse: Parse, plan: &Plan) -> Trained {
    let batched = || Trainer::new(text, seed.grammar.clone(), parse, plan).batched(seed);
    // Neither way always gives the smaller result. Exact Re-Pair uses one core, so both run at
    // once.
    if plan.exact { smaller(rayon::join(|| exact(text, plan), batched)) } else { batched() }
}

/// Runs Re-Pair-VF as published, which replaces one pair at a time, and refines the result.
fn exact(text: &Text, plan: &Plan) -> Trained {
    let bytes = Grammar::new(&text.alphabet(), &plan.byte_lens);
    let history = replace_pairs(text.bytes, &text.pieces, bytes, 2 << plan.max_width);
    let (_, width) = history.smallest(plan.min_width..=plan.max_width);
    let refine = |width: u32| {
        let grammar = history.grammar.rewound(overfull(width, plan));
        Trainer::new(text, grammar, Vec::new(), plan).refine(width, plan.rounds)
    };
    if width == plan.min_width {
        return refine(width);
    }
    // Refining gains more at a narrower width, so the width below the best may come out smaller.
    smaller(rayon::join(|| refine(width - 1), || refine(width)))
}

fn smaller((first, second): (Trained, Trained)) -> Trained {
    if second.size() < first.size() { second } else { first }
}

/// How many phrases to grow for a round to choose from: somewhat more than `width` has codewords
/// for.
fn overfull(width: u32, plan: &Plan) -> usize {
    let percent = if plan.hide { 125 } else { 115 };
    (percent << width) / 100
}

struct Trainer<'a> {
    text: &'a Text<'a>,
    plan: &'a Plan,
    grammar: Grammar,
    parse: Parse,
    counter: PairCounter,
}

impl<'a> Trainer<'a> {
    fn new(text: &'a Text, grammar: Grammar, parse: Parse, plan: &'a Plan) -> Self {
        Self { text, plan, grammar, parse, counter: PairCounter::default() }
    }

    /// Grows the seed into a dictionary, and refines it at the width that costs least.
    fn batched(mut self, seed: &Seed) -> Trained {
        let plan = self.plan;
        // `best` is the least estimated size in bits so far, and the width that gives it.
        let mut best = self.cost_now();
        if let Some((_, width)) = seed.narrower.filter(|&estimate| estimate < best) {
            // The seed's samples suggest that a narrower width is better. On uneven text they can
            // be far out, so the whole text is parsed at that width to find the true cost.
            let narrower = self.grammar.rewound(1 << width);
            let len = codewords(&self.text.parse(&narrower.trie(plan.kernel), 1));
            best = best.min(self.cost(narrower.coded_len(), len));
        }
        let mut width = seed.width;
        // `price` is what a phrase must save to survive pruning, in 64ths of a codeword. A sample
        // overrates its rarest pairs, so the seed's phrases need save only 30% of what those did.
        let mut price = seed.price(self.text.len) * 3 / 10;
        // A seed of the full width is finished, unless the text was too short to grow one on.
        let mut growing = width < plan.max_width || self.grammar.rules().is_empty();
        // If a narrower width beats the seed by over 1/32, more phrases are unlikely to help, as
        // with base64. Only the levels that care for size alone still try.
        growing &= plan.size_only || best.0 + best.0 / 32 >= self.cost_now().0;
        // Whether growing stopped because no pair was frequent enough.
        let mut exhausted = false;
        if growing {
            self.prune(width, price, None);
        }
        while growing {
            if width > seed.width {
                let trie = self.reparse(plan.beam.min(2));
                self.prune(width, price, Some(&trie));
            }
            width = if plan.reparse { plan.max_width.min(width + 1) } else { plan.max_width };
            let grown = self.grow(width);
            // Each width that the grammar filled on the way is a candidate, as is the present one.
            let outgrown = grown.outgrown.iter().map(|&(width, len)| self.cost(1 << width, len));
            best = outgrown.chain([self.cost_now()]).fold(best, Ord::min);
            // From now on a phrase must save 70% of what the rarest pair just added did.
            price = grown.rarest as usize * CODEWORD * 7 / 10;
            exhausted = grown.rarest == 0;
            growing = !exhausted && width < plan.max_width.min(best.1.max(PATIENCE_WIDTH) + 2);
        }
        let width = best.1.max(plan.min_width);
        if self.grammar.coded_len() <= 1 << width {
            // Many of the rarest pairs overlapped others, so their phrases are hardly used. If no
            // round follows to drop them, that is done here.
            if exhausted && plan.rounds == 0 {
                self.prune(width, 0, None);
            }
            return self.refine(width, plan.rounds);
        }
        // The grammar has outgrown the best width, so a round has to choose the phrases that stay.
        self.grammar = self.grammar.rewound(overfull(width, self.plan));
        self.refine(width, plan.rounds.max(1))
    }

    /// Improves the dictionary in `rounds`. Each parses the text afresh, keeps the phrases that the
    /// parse used most, and adds new candidates.
    fn refine(mut self, width: u32, rounds: usize) -> Trained {
        for left in (0..rounds).rev() {
            let trie = self.reparse(self.plan.beam);
            self.prune(width, 0, Some(&trie));
            // The last two rounds add no candidates, so that the last parse uses nearly the final
            // phrases.
            if left > 1 {
                self.grow(width);
            }
        }
        let Self { grammar, parse, plan, .. } = self;
        let mut width = width_for(grammar.coded_len()).max(plan.min_width);
        // If any phrase is hidden, each needs a flag. On very little text the flags take more bits
        // than wider codewords would, so there every phrase gets a codeword.
        let plain_width = width_for(grammar.len()).max(width);
        let widening = (plain_width - width) as usize * codewords(&parse);
        if plain_width <= plan.max_width && widening < grammar.len() {
            width = plain_width;
        }
        Trained { grammar, width, parse }
    }

    /// The estimated size in bits, and the width, if the grammar were cut back to `coded` coded
    /// phrases and the text took so many `codewords`. A width above the plan's limit costs the
    /// most.
    fn cost(&self, coded: usize, codewords: usize) -> (usize, u32) {
        let width = width_for(coded).max(self.plan.min_width);
        let rules = (self.grammar.rules().len() + coded).saturating_sub(self.grammar.coded_len());
        let cost = width_cost(width, rules, codewords, self.text.len);
        (if width > self.plan.max_width { usize::MAX } else { cost }, width)
    }

    fn cost_now(&self) -> (usize, u32) {
        self.cost(self.grammar.coded_len(), codewords(&self.parse))
    }

    /// Adds frequent pairs as phrases until `width` is about full. If the plan has rounds of
    /// refining, it adds more than fit, for those to choose from.
    fn grow(&mut self, width: u32) -> Grown {
        let (capacity, slack) = match self.plan.rounds {
            0 => (1 << width, (1 << width) / 64),
            _ => (overfull(width, self.plan), (1 << width) / 12),
        };
        let min_count = self.plan.min_count(self.text.len, codewords(&self.parse));
        let growth = Growth { capacity, slack, min_count, pace: self.plan.pace_on(self.text.len) };
        grow(&mut self.grammar, &mut self.parse, &mut self.counter, growth)
    }

    /// Parses the text afresh with the present phrases, and returns the trie that was built for it.
    fn reparse(&mut self, beam: u32) -> Trie {
        // Free the old parse first, so that two are never in memory.
        self.parse = Vec::new();
        let trie = self.grammar.trie(self.plan.kernel);
        self.parse = self.text.parse(&trie, beam);
        trie
    }

    /// Keeps at most as many phrases as `width` has codewords. Each must save at least `price`, and
    /// at least the size of its own rule.
    fn prune(&mut self, width: u32, price: usize, trie: Option<&Trie>) {
        let price = price.max(CODEWORD * rule_bits(width) / width as usize);
        let pruning = Pruning { capacity: 1 << width, price, hide: self.plan.hide, trie };
        prune(&mut self.grammar, &mut self.parse, pruning);
    }
}

//! Re-Pair-VF.

use rustc_hash::FxHashMap;

use super::{Codebook, CompressOptions, Compressor, Encoder, MAX_WIDTH, MIN_WIDTH, PerRun};
use crate::bits::width_of;
use crate::dictionary::{BYTES, Rule};
use crate::error::{Error, Result};

const RUN_LEN: usize = 16 << 20;
const SAMPLE_LEN: usize = 2 << 20;
const LONGEST_PHRASE: usize = 256;

pub(super) fn compressor(options: &CompressOptions) -> Result<Box<dyn Compressor>> {
    let bits = options.bits;
    if let Some(bits) = bits.filter(|bits| !(MIN_WIDTH..=MAX_WIDTH).contains(bits)) {
        return Err(Error::Width { method: "repair", bits, min: MIN_WIDTH, max: MAX_WIDTH });
    }
    Ok(Box::new(PerRun { run_len: RUN_LEN, train: move |text: &[u8]| train(text, bits) }))
}

/// Replaces many frequent pairs, no two of which can overlap, in each pass over a sample.
fn train(text: &[u8], bits: Option<u32>) -> Result<Greedy> {
    let sample = text.chunks(4096).step_by(text.len().div_ceil(SAMPLE_LEN));
    let mut symbols: Vec<u32> = sample.flatten().map(|&byte| byte.into()).collect();
    let mut phrases: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    let mut rules: Vec<Rule> = Vec::new();
    loop {
        let mut counts = FxHashMap::<Rule, u32>::default();
        symbols.array_windows().for_each(|&pair| *counts.entry(pair).or_default() += 1);
        let mut pairs: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 2).collect();
        pairs.sort_unstable_by_key(|&(pair, count)| (u32::MAX - count, pair));
        let room = ((1 << bits.unwrap_or(16)) - phrases.len()).min(16 + rules.len() / 2);
        let (mut roles, mut chosen) = (vec![[false; 2]; phrases.len()], FxHashMap::default());
        for (pair, _) in pairs {
            let [left, right] = pair.map(|id| id as usize);
            let fits = phrases[left].len() + phrases[right].len() <= LONGEST_PHRASE;
            if fits && chosen.len() < room && !roles[left][1] && !roles[right][0] {
                (roles[left][0], roles[right][1]) = (true, true);
                chosen.insert(pair, BYTES + rules.len() as u32);
                rules.push(pair);
                phrases.push([&phrases[left][..], &phrases[right]].concat());
            }
        }
        if chosen.is_empty() {
            break;
        }
        let (mut read, mut written) = (0, 0);
        while read < symbols.len() {
            let joined = symbols[read..].first_chunk().and_then(|pair: &Rule| chosen.get(pair));
            symbols[written] = *joined.unwrap_or(&symbols[read]);
            read += 1 + usize::from(joined.is_some());
            written += 1;
        }
        symbols.truncate(written);
    }
    let (codebook, codewords) =
        Codebook::from_grammar(&rules, |_| true).map_err(|cause| cause.at(0))?;
    let (mut edges, mut ends) = (FxHashMap::default(), vec![Codebook::HIDDEN]);
    for (phrase, codeword) in phrases.iter().zip(codewords) {
        let node = phrase.iter().fold(0, |node, &byte| {
            *edges.entry((node, byte)).or_insert_with(|| {
                ends.push(Codebook::HIDDEN);
                ends.len() as u32 - 1
            })
        });
        ends[node as usize] = codeword;
    }
    let width = bits.unwrap_or(width_of(phrases.len() as u32 - 1));
    Ok(Greedy { codebook, width, edges, ends })
}

/// Parses by longest match in a trie of the phrases.
struct Greedy {
    codebook: Codebook,
    width: u32,
    edges: FxHashMap<(u32, u8), u32>,
    ends: Vec<u32>,
}

impl Encoder for Greedy {
    fn width(&self) -> u32 {
        self.width
    }

    fn store(&self) -> Vec<u8> {
        self.codebook.store_grammar()
    }

    fn encode(&self, mut text: &[u8], codewords: &mut Vec<u32>) -> bool {
        while let Some(&first) = text.first() {
            let (mut node, mut longest) = (0, (first.into(), 1));
            for (len, &byte) in (1..).zip(text) {
                let Some(&child) = self.edges.get(&(node, byte)) else { break };
                node = child;
                if self.ends[node as usize] != Codebook::HIDDEN {
                    longest = (self.ends[node as usize], len);
                }
            }
            codewords.push(longest.0);
            text = &text[longest.1..];
        }
        true
    }
}

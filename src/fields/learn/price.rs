//! What the tokens of a family would cost in the grammar, and what in a column. Costs are in bits.
//!
//! A column is priced by writing it. The grammar is priced by a rough model: it pays dearly for a
//! value that it has not met, less for one that recurs all through the text, and nothing for one
//! that always comes with the same text beside it.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::tokens::Token;
use crate::fields::ids;
use crate::fields::numbers::Encoder;
use crate::fields::shape::Shape;

/// Codewords of one width spend this many bits on each bit of information.
const CODEWORD_WASTE: f64 = 1.3;
/// The extra cost of a new value, which cuts in two the phrase that it stands in.
const CUT: f64 = 14.0;
/// A value that recurs, but only nearby, takes about a codeword each time.
const NEARBY_REPEAT: f64 = 14.0;
/// How much of the text on each side of a token may foretell its value.
const BESIDE: usize = 24;
/// About how many bytes a column takes in each piece before its values.
const PIECE_OVERHEAD: f64 = 16.0;

/// The tokens of one family, with what is needed to price any of them.
pub(super) struct Prices<'a> {
    text: &'a [u8],
    shape: &'a Shape,
    /// For each token, its number, or for an id its place in the text.
    values: Vec<u64>,
    /// For each token, its cost in the grammar.
    in_grammar: Vec<f64>,
    /// What having a column costs, apart from its values.
    overhead: f64,
}

impl<'a> Prices<'a> {
    /// The `tokens` are from a sample that is as long as `pieces` pieces, and is `share` of the
    /// text.
    pub fn new(
        text: &'a [u8],
        shape: &'a Shape,
        tokens: &[Token],
        pieces: f64,
        share: f64,
    ) -> Self {
        let field = |token: &Token| &text[token.at..][..shape.len()];
        let value =
            |token| if shape.is_number() { shape.number(field(token)) } else { token.at as u64 };
        let values: Vec<u64> = tokens.iter().map(value).collect();
        let hashes: Vec<u64> =
            tokens.iter().map(|token| FxBuildHasher.hash_one(field(token))).collect();

        // For each value: its count, and its first and last token.
        let mut seen = FxHashMap::with_capacity_and_hasher(tokens.len(), FxBuildHasher);
        for (index, &hash) in hashes.iter().enumerate() {
            let (count, _, last) = seen.entry(hash).or_insert((0u32, index, index));
            *count += 1;
            *last = index;
        }
        let spread = values.iter().max().unwrap_or(&0) - values.iter().min().unwrap_or(&0);
        let information = |index: usize| match shape.is_number() {
            true => {
                let difference = values[index].abs_diff(values[index.saturating_sub(1)]);
                libm::log2(difference.saturating_mul(16).min(spread) as f64 + 1.0)
            }
            false => (shape.slots.len() * shape.alphabet.bits()) as f64,
        };
        let mut latest = [FxHashMap::default(), FxHashMap::default()];
        let price = |(index, (token, &hash)): (usize, (&Token, &u64))| {
            let (count, first, last) = seen[&hash];
            if tokens[first].chunk == tokens[last].chunk {
                return if index == first {
                    CUT + CODEWORD_WASTE * information(index)
                } else {
                    NEARBY_REPEAT
                };
            }
            let left = &text[token.at.saturating_sub(BESIDE)..token.at];
            let right = &text[token.at + shape.len()..];
            let right = &right[..right.len().min(BESIDE)];
            let mut foretold = false;
            for (latest, beside) in latest.iter_mut().zip([left, right]) {
                foretold |= latest.insert(FxBuildHasher.hash_one(beside), hash) == Some(hash);
            }
            if foretold {
                0.0
            } else {
                CODEWORD_WASTE * libm::log2(tokens.len() as f64 / f64::from(count))
            }
        };
        let in_grammar = tokens.iter().zip(&hashes).enumerate().map(price).collect();
        let overhead = 8.0 * (PIECE_OVERHEAD * pieces + (2 * shape.len() + 16) as f64 * share);
        Self { text, shape, values, in_grammar, overhead }
    }

    /// What the tokens with these `indexes` cost if they are left in the text.
    pub fn in_grammar(&self, indexes: &[usize]) -> f64 {
        indexes.iter().map(|&index| self.in_grammar[index]).sum()
    }

    /// What they cost as a column of their own.
    pub fn in_column(&self, indexes: &[usize], encoder: &mut Encoder) -> f64 {
        let values: Vec<u64> = indexes.iter().map(|&index| self.values[index]).collect();
        let mut column = Vec::new();
        match self.shape.is_number() {
            true => encoder.encode(&values, &mut column),
            false => ids::encode(self.shape, self.text, &values, encoder, &mut column),
        }
        8.0 * column.len() as f64 + self.overhead
    }
}

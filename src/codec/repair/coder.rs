//! A finished dictionary: its codewords, and whether it suits later text.

use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;

use super::grammar::{Grammar, Parse, codewords};
use super::pairs::PairCounter;
use super::plan::Plan;
use super::text::{Text, stretch_count};
use super::train::Trained;
use crate::bits::BitWriter;
use crate::codec::parse::Trie;
use crate::codec::{Codebook, Packed};
use crate::dictionary::BYTES;
use crate::error::Result;
use crate::kernel::Kernel;

/// The codewords in the sample on which a dictionary is tried, for each one that it could hold.
const TRIAL_DENSITY: usize = 4;

pub(super) struct Coder {
    grammar: Grammar,
    pub width: u32,
    /// By phrase id.
    codewords: Vec<u32>,
    /// The bytes per codeword in the text that it was trained on.
    phrase_len: f64,
    trie: OnceLock<Trie>,
}

/// How a dictionary does on text that it was not trained on.
pub(super) struct Trial {
    /// The estimated size of the codewords.
    pub bits: usize,
    /// Whether it does as well as it did, and leaves no frequent pairs that training would find.
    pub serves: bool,
}

impl Coder {
    /// Also returns the stored form of the dictionary, and the parse of its `text_len` bytes.
    pub fn new(trained: Trained, text_len: usize) -> Result<(Self, Vec<u8>, Parse)> {
        let (codebook, ids) = trained.codebook().map_err(|cause| cause.at(0))?;
        let Trained { grammar, width, parse } = trained;
        let phrase_len = text_len as f64 / codewords(&parse) as f64;
        let coder = Self { grammar, width, codewords: ids, phrase_len, trie: OnceLock::new() };
        Ok((coder, codebook.store_grammar(), parse))
    }

    pub fn trie(&self, kernel: Kernel) -> &Trie {
        self.trie.get_or_init(|| self.grammar.trie(kernel))
    }

    /// Tries a sample of `text`. `None` if it holds a byte that has no codeword.
    pub fn try_on(&self, text: &Text, plan: &Plan) -> Option<Trial> {
        let bytes = &self.codewords[..BYTES as usize];
        let lacks = |(&codeword, present)| present && codeword == Codebook::HIDDEN;
        if bytes.contains(&Codebook::HIDDEN) && bytes.iter().zip(text.alphabet()).any(lacks) {
            return None;
        }
        let wanted = (TRIAL_DENSITY << self.width.max(14)) as f64 * self.phrase_len;
        let sample = text.sample((wanted as usize).min(text.len / 4).max(1 << 20), 0);
        let parse = self.trie(plan.kernel).parse(text.bytes, &sample.stretches, plan.beam);
        let len = codewords(&parse);
        // Training leaves no pair that is as frequent as the average codeword.
        let floor = (len >> self.width).max(5) as u32;
        let pairs = PairCounter::default().count(&parse, self.grammar.len(), floor);
        let missed: usize = pairs.iter().map(|pair| pair.count.0 as usize).sum();
        let as_good = sample.len as f64 * 1.08 >= len as f64 * self.phrase_len;
        let bits = sample.scale(len, text) * self.width as usize;
        Some(Trial { bits, serves: as_good && missed <= len / 25 })
    }

    /// Packs `blocks`, given the `parse` of all their pieces.
    pub fn pack(&self, blocks: &[&[Range<usize>]], parse: &Parse) -> Vec<Packed> {
        let mut rest = &parse[..];
        let mut next = |pieces| rest.split_off(..stretch_count(pieces)).unwrap_or_default();
        let parses: Vec<_> = blocks.iter().map(|&pieces| next(pieces)).collect();
        blocks
            .par_iter()
            .zip(parses)
            .map(|(pieces, parse)| self.pack_block(pieces, parse))
            .collect()
    }

    fn pack_block(&self, pieces: &[Range<usize>], parse: &[Vec<u32>]) -> Packed {
        let (mut writer, mut stretches) = (BitWriter::default(), parse.iter());
        let pack_piece = |piece| {
            let mut count = 0;
            for stretch in stretches.by_ref().take(stretch_count(std::slice::from_ref(piece))) {
                stretch.iter().for_each(|&id| writer.put(self.codewords[id as usize], self.width));
                count += stretch.len() as u32;
            }
            count
        };
        let counts = pieces.iter().map(pack_piece).collect();
        Packed { bytes: writer.finish(), counts, column_lens: Vec::new() }
    }
}

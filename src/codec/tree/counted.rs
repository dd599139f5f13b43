//! Both halves of a method that stores only byte counts and a number of codewords.

use super::ranked::RankedTree;
use super::{Growth, RUN_LEN, width_for};
use crate::bits::{Fields, put_varint};
use crate::codec::alphabet::Alphabet;
use crate::codec::{
    Code, Codebook, CompressOptions, Compressor, Encoder, MIN_WIDTH, Method, Model, PerRun,
};
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Error, Result};

/// The writer keeps the phrases of a tree, taken together, within this many times its text.
const MAX_EXPANSION: usize = 64;

/// How a method grows its tree.
pub(in crate::codec) struct Grower {
    pub method: Method,
    /// The default width for a long text.
    pub usual_width: u32,
    /// Grows a tree with at most this many codewords, which are enough for the alphabet.
    pub grow: fn(&Alphabet, usize) -> Result<Growth, Corruption>,
}

struct CountedEncoder {
    tree: RankedTree,
    width: u32,
    body: Vec<u8>,
}

/// A tree has no more codewords than its text has bytes, so a small archive is quick to open.
fn most_codewords(alphabet: &Alphabet, width: u32) -> usize {
    alphabet.total().max(1 << MIN_WIDTH).min(1 << width) as usize
}

impl Grower {
    pub fn compressor(&'static self, options: &CompressOptions) -> Box<dyn Compressor> {
        let bits = options.bits;
        Box::new(PerRun { run_len: RUN_LEN, train: move |text: &[u8]| self.train(text, bits) })
    }

    pub fn build(
        &self,
        alphabet: &Alphabet,
        codewords: usize,
    ) -> Result<(RankedTree, Dictionary), Corruption> {
        let (tree, rules) = RankedTree::new(&(self.grow)(alphabet, codewords)?, &alphabet.bytes);
        Ok((tree, Dictionary::new(rules)?))
    }

    fn train(&self, text: &[u8], bits: Option<u32>) -> Result<CountedEncoder> {
        let alphabet = Alphabet::of(text);
        let width = bits.unwrap_or_else(|| width_for(text.len() / 8).min(self.usual_width));
        let mut codewords = most_codewords(&alphabet, width);
        let mut widest = width;
        let tree = loop {
            let is_least = codewords == 1 << MIN_WIDTH;
            match self.build(&alphabet, codewords) {
                Ok((tree, phrases)) if is_least || is_modest(&phrases, text.len()) => break tree,
                Err(Corruption::TooLarge) => widest = width_for(codewords) - 1,
                // Where one byte is nearly certain the tree is deep, and does with fewer codewords.
                _ => {}
            }
            assert!(!is_least, "trees of 256 codewords are within every limit");
            codewords = codewords.next_power_of_two() / 2;
        };
        if let Some(bits) = bits.filter(|&bits| bits > widest) {
            let method = self.method.name();
            return Err(Error::Width { method, bits, min: MIN_WIDTH, max: widest });
        }
        let mut body = Vec::new();
        alphabet.store(&mut body);
        put_varint(&mut body, codewords as u64);
        Ok(CountedEncoder { tree, width: bits.unwrap_or(width_for(codewords)), body })
    }

    pub fn load(&self, width: u32, body: &[u8]) -> Result<Model, Corruption> {
        let mut fields = Fields(body);
        let alphabet = Alphabet::load(&mut fields)?;
        let codewords = fields.bounded(most_codewords(&alphabet, width))?;
        fields.finish()?;
        if codewords < alphabet.len() {
            return Err(Corruption::Malformed);
        }
        let (tree, dictionary) = self.build(&alphabet, codewords)?;
        Ok(Model::Fixed(Codebook { dictionary, code: Code::Tree(Box::new(tree)) }))
    }
}

fn is_modest(dictionary: &Dictionary, text_len: usize) -> bool {
    let expanded: usize = dictionary.extents().iter().map(|extent| usize::from(extent.len)).sum();
    expanded / MAX_EXPANSION <= text_len
}

impl Encoder for CountedEncoder {
    fn width(&self) -> u32 {
        self.width
    }

    fn store(&self) -> Vec<u8> {
        self.body.clone()
    }

    fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> bool {
        self.tree.encode(text, codewords).is_some()
    }
}

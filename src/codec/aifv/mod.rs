//! AIFV codes: a byte at a time, with up to four code trees that take turns.
//!
//! A byte may sit on an inner node, a master of some degree `d`, whose other descendants lie beyond
//! `d + 1` zeros. The next byte is then coded with tree `d`, where nothing starts with that many.

mod optimise;
mod search;
#[cfg(test)]
mod tests;
mod tree;

use super::alphabet::{Alphabet, load_bytes, ranks, store_bytes};
use super::{Compressor, Decoder, Encoder, Model, PerRun};
use crate::bits::{BitWriter, Fields, window};
use crate::error::Corruption;
use tree::{Codeword, MAX_TREES, Place, Table};

/// How much text one set of trees serves.
const RUN_LEN: usize = 32 << 20;
/// The largest alphabets for which AIFV-3 and AIFV-4 are tried. The time grows as n^5 and n^6.
const LARGEST_ALPHABETS: [(usize, usize); 2] = [(3, 32), (4, 16)];

pub(super) fn compressor() -> Box<dyn Compressor> {
    Box::new(PerRun { run_len: RUN_LEN, train: |text: &[u8]| Ok(train(text)) })
}

pub(super) fn load(body: &[u8]) -> Result<Model, Corruption> {
    let mut fields = Fields(body);
    let bytes = load_bytes(&mut fields)?;
    let trees = (0..fields.bounded(MAX_TREES)?)
        .map(|_| bytes.iter().map(|_| Place::load(&mut fields)).collect())
        .collect::<Result<_, _>>()?;
    fields.finish()?;
    let code = Aifv::new(bytes, trees)?;
    let tables = code.codewords.iter().map(|codewords| Table::new(bytes, codewords)).collect();
    Ok(Model::Variable(Box::new(Tables(tables))))
}

/// The code that stores `text` in the fewest bits.
///
/// The trees are optimal for independent bytes. In real text one byte foretells the next, which can
/// favour another code, so each is tried on the text itself, and Huffman's is among them.
fn train(text: &[u8]) -> Aifv {
    let alphabet = Alphabet::of(text);
    let weights = optimise::probabilities(&alphabet);
    let measured = |trees| {
        let code = Aifv::new(&alphabet.bytes, trees).ok()?;
        Some((code.coded_len(text) + 8 * code.store().len(), code))
    };
    let mut best = measured(vec![tree::huffman(&alphabet.counts)]).expect("under 56 levels deep");
    // No code beats the entropy by much, so trees that cost more than the gap are not looked for.
    let floor = optimise::entropy_floor(&alphabet);
    for (count, largest) in [(2, 256)].into_iter().chain(LARGEST_ALPHABETS) {
        if alphabet.len() <= largest && floor + 8 * (count + 1) * alphabet.len() < best.0 {
            let other = measured(optimise::trees(&weights, count).0);
            best = other.filter(|other| other.0 < best.0).unwrap_or(best);
        }
    }
    best.1
}

struct Aifv {
    bytes: Vec<u8>,
    /// By tree, then by rank.
    places: Vec<Vec<Place>>,
    codewords: Vec<Vec<Codeword>>,
}

impl Aifv {
    fn new(bytes: &[u8], places: Vec<Vec<Place>>) -> Result<Self, Corruption> {
        let build = |index: usize| tree::codewords(&places[index], index, places.len());
        let codewords = (0..places.len()).map(build).collect::<Option<Vec<_>>>();
        let codewords = codewords.filter(|trees| !trees.is_empty()).ok_or(Corruption::Malformed)?;
        Ok(Self { bytes: bytes.to_vec(), places, codewords })
    }

    /// Hands `visit` the codeword of each byte; `None` if one has none.
    fn each_codeword(&self, text: &[u8], mut visit: impl FnMut(Codeword)) -> Option<()> {
        let (ranks, mut tree) = (ranks(&self.bytes), 0);
        for &byte in text {
            let codeword = self.codewords[tree][usize::from(ranks[usize::from(byte)]?)];
            visit(codeword);
            tree = codeword.next_tree.into();
        }
        Some(())
    }

    /// In bits.
    fn coded_len(&self, text: &[u8]) -> usize {
        let mut len = 0;
        let coded = self.each_codeword(text, |codeword| len += usize::from(codeword.len));
        coded.map_or(usize::MAX, |()| len)
    }
}

impl Encoder for Aifv {
    fn width(&self) -> u32 {
        8
    }

    fn store(&self) -> Vec<u8> {
        let mut body = Vec::new();
        store_bytes(&self.bytes, &mut body);
        body.push(self.places.len() as u8);
        self.places.iter().flatten().for_each(|place| place.store(&mut body));
        body
    }

    fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> bool {
        let mut writer = BitWriter::default();
        let coded = self.each_codeword(text, |Codeword { bits, len, .. }| {
            writer.put(bits as u32, len.min(32).into());
            if len > 32 {
                writer.put((bits >> 32) as u32, u32::from(len) - 32);
            }
        });
        // Without this, the padding would read as the way down from a master.
        writer.put(1, 1);
        codewords.extend(writer.finish().into_iter().map(u32::from));
        coded.is_some()
    }
}

struct Tables(Vec<Table>);

impl Decoder for Tables {
    fn decode(&self, bytes: &[u8], len: usize, out: &mut Vec<u8>) -> Result<(), Corruption> {
        if bytes.is_empty() && len == 0 {
            return Ok(());
        }
        let (mut position, mut tree) = (0, 0);
        out.reserve(len);
        for _ in 0..len {
            let found =
                self.0[tree].longest(window(bytes, position)).ok_or(Corruption::Codeword)?;
            out.push(found.byte);
            (position, tree) = (position + usize::from(found.len), found.next_tree.into());
            if position / 8 >= bytes.len() {
                return Err(Corruption::Counts);
            }
        }
        let ends_here = position / 8 + 1 == bytes.len() && window(bytes, position) == 1;
        if ends_here { Ok(()) } else { Err(Corruption::Counts) }
    }
}

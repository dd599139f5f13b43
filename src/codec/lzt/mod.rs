//! Itoh's one-pass code: an LZT dictionary, with the single bytes in a dynamic Huffman code.
//!
//! Writer and reader start every piece with both empty, and change them in step.

mod entries;
mod fgk;

use super::{CompressOptions, Compressor, Decoder, Encoder, MAX_WIDTH, MIN_WIDTH, Model, PerRun};
use crate::bits::{BitWriter, Fields, field, width_of};
use crate::dictionary::BYTES;
use crate::error::Corruption;
use entries::Entries;
use fgk::Fgk;

/// Nothing is trained, so a run is only so many blocks to code in parallel.
const RUN_LEN: usize = 8 << 20;
const USUAL_WIDTH: u32 = 16;

pub(super) fn compressor(options: &CompressOptions) -> Box<dyn Compressor> {
    let width = options.bits.unwrap_or(USUAL_WIDTH);
    Box::new(PerRun { run_len: RUN_LEN, train: move |_: &[u8]| Ok(Lzt { width }) })
}

pub(super) fn load(body: &[u8]) -> Result<Model, Corruption> {
    let mut fields = Fields(body);
    let width = fields.byte()?.into();
    fields.finish()?;
    if !(MIN_WIDTH..=MAX_WIDTH).contains(&width) {
        return Err(Corruption::Malformed);
    }
    Ok(Model::Variable(Box::new(Lzt { width })))
}

struct Lzt {
    /// The dictionary holds up to `2^width` entries beside the bytes.
    width: u32,
}

/// The bits that it takes to name one of `count` entries.
fn index_width(count: u32) -> u32 {
    width_of(count.saturating_sub(1))
}

impl Lzt {
    /// Hands `visit` each longest match, a byte or an entry, and the number of entries at the time.
    fn parse(&self, mut text: &[u8], mut visit: impl FnMut(u32, u32)) {
        let mut entries = Entries::new(1 << self.width);
        while !text.is_empty() {
            let (id, len) = entries.longest(text);
            visit(id, entries.len());
            entries.learn(id, &text[..len]);
            text = &text[len..];
        }
    }
}

/// Writes matches, and holds the Huffman code of the single bytes among them.
#[derive(Default)]
struct MatchWriter {
    bits: BitWriter,
    bytes: Fgk,
}

impl MatchWriter {
    fn put(&mut self, id: u32, index_width: u32) {
        self.bits.put((id >= BYTES).into(), 1);
        match u8::try_from(id) {
            Ok(byte) => self.bytes.encode(byte, &mut self.bits),
            Err(_) => self.bits.put(id - BYTES, index_width),
        }
    }
}

impl Encoder for Lzt {
    fn width(&self) -> u32 {
        8
    }

    fn store(&self) -> Vec<u8> {
        vec![self.width as u8]
    }

    fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> bool {
        let mut writer = MatchWriter::default();
        self.parse(text, |id, entries| writer.put(id, index_width(entries)));
        codewords.extend(writer.bits.finish().into_iter().map(u32::from));
        true
    }
}

struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl BitReader<'_> {
    fn take(&mut self, width: u32) -> Result<u32, Corruption> {
        let value = field(self.bytes, self.position, width);
        self.position += width as usize;
        if self.position <= 8 * self.bytes.len() { Ok(value) } else { Err(Corruption::Counts) }
    }
}

impl Decoder for Lzt {
    fn decode(&self, bytes: &[u8], len: usize, out: &mut Vec<u8>) -> Result<(), Corruption> {
        let (mut entries, mut code) = (Entries::new(1 << self.width), Fgk::default());
        let (mut bits, end) = (BitReader { bytes, position: 0 }, out.len() + len);
        while out.len() < end {
            let id = if bits.take(1)? == 0 {
                code.decode(&mut bits)?.into()
            } else {
                BYTES + bits.take(index_width(entries.len()))?
            };
            if id >= BYTES + entries.len() {
                return Err(Corruption::Codeword);
            }
            let start = out.len();
            entries.spell(id, out);
            entries.learn(id, &out[start..]);
        }
        let padding = 8 * bytes.len() - bits.position;
        let ends_here = out.len() == end && padding < 8 && bits.take(padding as u32)? == 0;
        if ends_here { Ok(()) } else { Err(Corruption::Counts) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's `example1`. Our copy prints its blanks now as `_`, now as `c` or `L`; its
    /// length of 16 bytes, its entries and its bit counts all agree with this reading.
    const EXAMPLE: &[u8] = b"acba cba cb acb\x1a";

    fn matches() -> Vec<u32> {
        let mut ids = Vec::new();
        Lzt { width: 12 }.parse(EXAMPLE, |id, _| ids.push(id));
        ids
    }

    /// What was written, as zeros and ones.
    pub fn digits(mut bits: BitWriter) -> String {
        bits.put(1, 1);
        let bytes = bits.finish();
        let len = 8 * (bytes.len() - 1) + bytes[bytes.len() - 1].ilog2() as usize;
        (0..len).map(|bit| field(&bytes, bit, 1).to_string()).collect()
    }

    #[test]
    fn the_papers_parse_and_entries() {
        let [a, b, c, blank, end] = b"abc \x1a".map(u32::from);
        assert_eq!(matches(), [a, c, b, a, blank, 257, 259, 257, blank, 256, b, end]);

        let (mut entries, mut text) = (Entries::new(1 << 12), Vec::new());
        for id in matches() {
            let start = text.len();
            entries.spell(id, &mut text);
            entries.learn(id, &text[start..]);
        }
        assert_eq!((&text[..], entries.len()), (EXAMPLE, 15));
        for (id, expected) in [(256, "ac"), (257, "cb"), (269, "acb"), (270, "b\x1a")] {
            text.clear();
            entries.spell(id, &mut text);
            assert_eq!(text, expected.as_bytes());
        }
    }

    /// The paper's rule has an entry's number grow with the dictionary, as ours does, but its
    /// example counts 12 bits for each.
    #[test]
    fn the_papers_124_bits_become_118() {
        let plain: u32 = matches().iter().map(|&id| 1 + if id < BYTES { 8 } else { 12 }).sum();
        assert_eq!(plain, 124);
        let mut writer = MatchWriter::default();
        matches().into_iter().for_each(|id| writer.put(id, 12));
        assert_eq!(digits(writer.bits).len(), 118);
    }
}

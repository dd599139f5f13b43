//! A column of ids, as one piece stores it.
//!
//! An id has no order to exploit, but often comes again soon. So each is stored once, as an
//! *entry* of packed symbols, and a column of numbers says which entry each field is: 0 for the
//! next one, and `n` for the `n`th latest. A search looks only at the entries.

use rustc_hash::FxHashMap;

use super::numbers::{self, Numbers};
use super::shape::{Alphabet, Shape};
use crate::bits::{BitWriter, Fields, put_varint, window};
use crate::error::Corruption;

/// This many symbols of any alphabet fit the 57 bits that one read of packed bits gives.
pub(crate) const SYMBOLS_AT_ONCE: usize = 7;

/// For each byte, its symbol in `alphabet`, or `u16::MAX`.
fn symbols_of(alphabet: Alphabet) -> [u16; 256] {
    let mut symbols = [u16::MAX; 256];
    (0..).zip(alphabet.bytes()).for_each(|(symbol, &byte)| symbols[usize::from(byte)] = symbol);
    symbols
}

/// Appends the column of the fields that begin at `starts` in `text`, all of which have `shape`.
pub(super) fn encode(
    shape: &Shape,
    text: &[u8],
    starts: &[u64],
    encoder: &mut numbers::Encoder,
    out: &mut Vec<u8>,
) {
    let symbols = symbols_of(shape.alphabet);
    let bits = shape.alphabet.bits() as u32;
    let mut entries = FxHashMap::with_capacity_and_hasher(starts.len(), Default::default());
    let mut packed = BitWriter::default();
    let mut references = Vec::with_capacity(starts.len());
    for &start in starts {
        let field = &text[start as usize..][..shape.len()];
        let next = entries.len();
        let entry = *entries.entry(field).or_insert(next);
        references.push((next - entry) as u64);
        if entry == next {
            for slots in shape.slots.chunks(8) {
                let symbol = |at: u8| u64::from(symbols[usize::from(field[usize::from(at)])]);
                let eight = slots.iter().rev().fold(0, |eight, &at| eight << bits | symbol(at));
                packed.put_wide(eight, slots.len() as u32 * bits);
            }
        }
    }
    put_varint(out, entries.len() as u64);
    out.extend(packed.finish());
    if entries.len() < starts.len() {
        encoder.encode(&references, out);
    }
}

/// A column of ids whose header has been read and checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ids<'a> {
    pub shape: &'a Shape,
    /// The bits of a symbol.
    pub bits: usize,
    /// The bits of an entry.
    stride: usize,
    /// How many entries there are.
    pub entries: usize,
    /// The entries, and whatever follows them.
    packed: &'a [u8],
    /// `None` if every field is an entry of its own.
    references: Option<Numbers<'a>>,
}

impl<'a> Ids<'a> {
    /// Opens the untrusted `bytes` of a column of `count` ids.
    pub(super) fn open(
        shape: &'a Shape,
        bytes: &'a [u8],
        count: usize,
    ) -> Result<Self, Corruption> {
        let mut fields = Fields(bytes);
        let entries = fields.bounded(count)?;
        let packed = fields.0;
        let bits = shape.alphabet.bits();
        let stride = shape.slots.len() * bits;
        let own = fields.bytes((entries * stride).div_ceil(8))?;
        // Lines are counted from the skeleton alone, so no field may hold a newline.
        if entries == 0 || (shape.alphabet == Alphabet::Byte && own.contains(&b'\n')) {
            return Err(Corruption::Column);
        }
        let references = match entries < count {
            true => Some(Numbers::open(fields.0, count, entries as u64 + 1)?),
            false => fields.finish().map(|()| None)?,
        };
        Ok(Self { shape, bits, stride, entries, packed, references })
    }

    /// The column that says which entry each field is; `None` if each is an entry of its own.
    pub(super) fn references(&self) -> Option<Numbers<'a>> {
        self.references
    }

    /// Replaces `out` with the entries of the first fields, given their `references`.
    #[inline(always)]
    pub(super) fn resolve(&self, references: &[u64], out: &mut Vec<u64>) -> Result<(), Corruption> {
        let mut next = 0u64;
        let mut valid = true;
        out.clear();
        out.extend(references.iter().map(|&reference| {
            let entry = next.wrapping_sub(reference);
            valid &= entry < self.entries as u64;
            next += u64::from(reference == 0);
            entry
        }));
        if valid { Ok(()) } else { Err(Corruption::Column) }
    }

    /// The packed symbols of `entry`, with symbol number `first` in the lowest bits. The word holds
    /// at least [`SYMBOLS_AT_ONCE`] symbols.
    #[inline(always)]
    pub fn symbols(&self, entry: usize, first: usize) -> u64 {
        window(self.packed, entry * self.stride + first * self.bits)
    }

    /// For each value of the lowest byte of some packed symbols, the byte of the first symbol.
    pub fn bytes(&self) -> [u8; 256] {
        let alphabet = self.shape.alphabet.bytes();
        let mut bytes = [0; 256];
        bytes.chunks_mut(alphabet.len()).for_each(|part| part.copy_from_slice(alphabet));
        bytes
    }
}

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

/// For each byte, its symbol in `alphabet`, or `u16::MAX`.
pub(super) fn symbols_of(alphabet: Alphabet) -> [u16; 256] {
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
            for &at in &shape.slots {
                packed.put(symbols[usize::from(field[usize::from(at)])].into(), bits);
            }
        }
    }
    put_varint(out, entries.len() as u64);
    out.extend(packed.finish());
    if entries.len() < starts.len() {
        encoder.encode(&references, out);
    }
}

/// A column whose first fields have been read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ids<'a> {
    shape: &'a Shape,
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
        let own =
            fields.bytes((entries * shape.slots.len() * shape.alphabet.bits()).div_ceil(8))?;
        // Lines are counted from the skeleton alone.
        if entries == 0 || (shape.alphabet == Alphabet::Byte && own.contains(&b'\n')) {
            return Err(Corruption::Column);
        }
        let references = match entries < count {
            true => Some(Numbers::open(fields.0, count, entries as u64 + 1)?),
            false => fields.finish().map(|()| None)?,
        };
        Ok(Self { shape, entries, packed, references })
    }

    /// Replaces `out` with the entry of each of the first `wanted` fields.
    #[inline(always)]
    pub(super) fn read(
        &self,
        wanted: usize,
        table: &mut numbers::Table,
        out: &mut Vec<u64>,
    ) -> Result<(), Corruption> {
        let Some(references) = self.references else {
            out.clear();
            out.extend(0..wanted as u64);
            return Ok(());
        };
        references.read(wanted, table, out)?;
        let mut next = 0u64;
        let mut valid = true;
        for reference in out {
            let entry = next.wrapping_sub(*reference);
            valid &= entry < self.entries as u64;
            next += u64::from(*reference == 0);
            *reference = entry;
        }
        if valid { Ok(()) } else { Err(Corruption::Column) }
    }

    /// Writes the symbols of `entry` into `field`, which has its fixed bytes already.
    #[inline(always)]
    pub fn spell(&self, entry: usize, field: &mut [u8]) {
        let bytes = self.shape.alphabet.bytes();
        let bits = self.shape.alphabet.bits();
        let mut position = entry * self.shape.slots.len() * bits;
        // Seven symbols of any alphabet fit a window.
        for slots in self.shape.slots.chunks(7) {
            let mut symbols = window(self.packed, position) as usize;
            for &at in slots {
                field[usize::from(at)] = bytes[symbols & (bytes.len() - 1)];
                symbols >>= bits;
            }
            position += 7 * bits;
        }
    }
}

//! Reading tokens back into ranks.

use super::prefix::{Codes, MAX_LEN};
use super::tokens::{KINDS, Kind, Precision};
use crate::bits::{Fields, wide_field, window};
use crate::error::Corruption;

/// The common tokens make at most this many ranks, which are always all written.
const SHORT_RUN: usize = 4;
/// A window of the stream has 57 bits, and must hold a common token and the code after it.
const MAX_COMMON_BITS: u32 = 57 - MAX_LEN as u32;

/// A symbol of the prefix code.
#[derive(Clone, Copy)]
struct Symbol {
    kind: Kind,
    /// The least amount of its bucket.
    start: u64,
    extra_bits: u8,
    code_bits: u8,
}

/// A symbol in the form that decodes the common tokens with no branch on their kind. Such a token
/// makes `(last & keep) + base + sign * extra`, `ranks` times.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Entry {
    base: u64,
    /// The bits of the code and the extra bits together.
    bits: u8,
    code_bits: u8,
    keep: i8,
    sign: i8,
    /// 0 for a token that is not common, and is decoded from its [`Symbol`].
    ranks: u8,
    /// The index of the symbol, plus one; 0 for bits that start no code.
    symbol: u16,
}

impl Entry {
    fn new(index: usize, Symbol { kind, start, extra_bits, code_bits }: Symbol) -> Self {
        let bits = code_bits + extra_bits;
        let rare = Self { symbol: index as u16 + 1, ..Self::default() };
        let common = Self { bits, code_bits, keep: -1, sign: 1, ranks: 1, ..rare };
        match kind {
            _ if u32::from(bits) > MAX_COMMON_BITS => rare,
            Kind::Value => Self { base: start, keep: 0, ..common },
            Kind::Up => Self { base: start + 1, ..common },
            Kind::Down => Self { base: !start, sign: -1, ..common },
            Kind::Same if extra_bits == 0 && start < SHORT_RUN as u64 => {
                Self { ranks: start as u8 + 1, ..common }
            }
            Kind::Same | Kind::Stride | Kind::Back => rare,
        }
    }
}

/// A decoder's memory, kept from one column to the next.
#[derive(Default)]
pub(in crate::fields) struct Table {
    symbols: Vec<Symbol>,
    /// For each string of as many bits as the longest code, the symbol that it starts with.
    entries: Vec<Entry>,
}

impl Table {
    /// Reads the lengths of the codes from the front of `fields`.
    fn load(&mut self, coding: u8, fields: &mut Fields) -> Result<(), Corruption> {
        let precision = Precision(u32::from(coding) >> KINDS.len());
        self.symbols.clear();
        for kind in KINDS.into_iter().filter(|&kind| coding >> kind as u8 & 1 == 1) {
            let first = fields.bounded(precision.buckets())?;
            let count = fields.bounded(precision.buckets() - first)?;
            let nibbles = fields.bytes(count.div_ceil(2))?;
            for index in 0..count {
                let code_bits = nibbles[index / 2] >> (index % 2 * 4) & 15;
                if code_bits > 0 {
                    let (start, extra_bits) = precision.start(first + index);
                    self.symbols.push(Symbol {
                        kind,
                        start,
                        extra_bits: extra_bits as u8,
                        code_bits,
                    });
                }
            }
        }
        let lengths = || self.symbols.iter().map(|symbol| symbol.code_bits);
        let mut codes = Codes::new(lengths()).ok_or(Corruption::Column)?;
        self.entries.clear();
        self.entries.resize(1 << lengths().max().unwrap_or(0), Entry::default());
        for (index, &symbol) in self.symbols.iter().enumerate() {
            let entry = Entry::new(index, symbol);
            let mut at = codes.take(symbol.code_bits) as usize;
            while let Some(slot) = self.entries.get_mut(at) {
                *slot = entry;
                at += 1 << symbol.code_bits;
            }
        }
        Ok(())
    }

    /// Replaces `out` with the first `wanted` of the `count` ranks in `data`.
    #[inline(always)]
    pub(super) fn decode(
        &mut self,
        coding: u8,
        data: &[u8],
        count: usize,
        wanted: usize,
        out: &mut Vec<u64>,
    ) -> Result<(), Corruption> {
        let mut fields = Fields(data);
        self.load(coding, &mut fields)?;
        let stream = fields.0;
        let entries = self.entries.as_slice();
        let mask = entries.len() - 1;
        out.resize(wanted + SHORT_RUN, 0);
        let ranks = out.as_mut_slice();
        let mut made = 0;
        let mut position = 0;
        let mut last = 0u64;
        // The next code is taken from the bits in hand, so that it need not wait for a fresh load.
        let mut upcoming = window(stream, 0);
        while made < wanted {
            let entry = &entries[upcoming as usize & mask];
            if entry.ranks > 0 {
                let bits = window(stream, position);
                upcoming = bits >> entry.bits;
                position += usize::from(entry.bits);
                let extra = (bits & ((1 << entry.bits) - 1)) >> entry.code_bits;
                let change = entry.base.wrapping_add(extra.wrapping_mul(entry.sign as u64));
                last = (last & entry.keep as u64).wrapping_add(change);
                ranks[made..made + SHORT_RUN].fill(last);
                made += usize::from(entry.ranks);
                continue;
            }
            let symbol = self.symbols.get(usize::from(entry.symbol).wrapping_sub(1));
            let &Symbol { kind, start, extra_bits, code_bits } =
                symbol.ok_or(Corruption::Column)?;
            position += usize::from(code_bits);
            let amount = start + wide_field(stream, position, extra_bits.into());
            position += usize::from(extra_bits);
            upcoming = window(stream, position);
            made += apply(kind, amount, &mut last, &mut ranks[..wanted], made, count)?;
        }
        let used = position.div_ceil(8);
        let ends_well = if wanted == count { used == stream.len() } else { used <= stream.len() };
        out.truncate(wanted);
        if made <= count && ends_well { Ok(()) } else { Err(Corruption::Column) }
    }
}

/// Adds the ranks of any token after the `made` so far, as far as `ranks` has room. Returns how many
/// the token has.
#[inline(always)]
fn apply(
    kind: Kind,
    amount: u64,
    last: &mut u64,
    ranks: &mut [u64],
    made: usize,
    count: usize,
) -> Result<usize, Corruption> {
    *last = match kind {
        Kind::Value => amount,
        Kind::Up => last.wrapping_add(amount + 1),
        Kind::Down => last.wrapping_sub(amount + 1),
        Kind::Back => {
            ranks[(made as u64).checked_sub(amount + 2).ok_or(Corruption::Column)? as usize]
        }
        Kind::Same | Kind::Stride => {
            if amount >= (count - made) as u64 {
                return Err(Corruption::Column);
            }
            let len = amount as usize + 1;
            let before = made.checked_sub(2).map_or(0, |at| ranks[at]);
            let stride = if kind == Kind::Same { 0 } else { last.wrapping_sub(before) };
            for rank in ranks[made..].iter_mut().take(len) {
                *last = last.wrapping_add(stride);
                *rank = *last;
            }
            return Ok(len);
        }
    };
    ranks[made] = *last;
    Ok(1)
}

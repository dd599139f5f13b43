//! Reading tokens back into runs of ranks.

use std::hint::select_unpredictable;

use super::prefix::{Codes, MAX_LEN};
use super::runs::Runs;
use super::tokens::{KINDS, Kind, Precision};
use crate::bits::{Fields, wide_field, window};
use crate::error::Corruption;

/// A symbol of the prefix code.
#[derive(Clone, Copy)]
struct Symbol {
    kind: Kind,
    /// The least amount of its bucket.
    start: u64,
    extra_bits: u8,
    code_bits: u8,
}

/// A [`Symbol`], prepared so that most tokens are decoded with no branch on their kind.
///
/// Strides and amounts beyond 32 bits are rare, and take a slower way. Any other token is *common*:
/// its amount is `n = base + extra bits`, and the next rank is `sign * n`, plus an earlier rank if
/// [`Self::KEEP`] is set.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
struct Entry {
    /// For a token that is not common, one more than the index of its [`Symbol`], or 0 if these
    /// bits start no code.
    base: u32,
    /// The bits of the code and the extra bits together; 0 for a token that is not common.
    bits: u8,
    code_bits: u8,
    sign: i8,
    flags: u8,
}

impl Entry {
    /// The next rank is reckoned from an earlier one, and not from 0.
    const KEEP: u8 = 1;
    /// The last run grows by `n`, and no new one starts.
    const SAME: u8 = 2;
    /// The earlier rank is not the last, but that of `n` runs before the last.
    const BACK: u8 = 4;

    fn new(index: usize, Symbol { kind, start, extra_bits, code_bits }: Symbol) -> Self {
        let rare = Self { base: index as u32 + 1, ..Self::default() };
        let Ok(base) = u32::try_from(start + u64::from(kind != Kind::Value)) else { return rare };
        let (sign, flags) = match kind {
            Kind::Value => (1, 0),
            Kind::Up => (1, Self::KEEP),
            Kind::Down => (-1, Self::KEEP),
            Kind::Same => (0, Self::KEEP | Self::SAME),
            Kind::Back => (0, Self::KEEP | Self::BACK),
            Kind::Stride => return rare,
        };
        // The base fits 32 bits, so the token and the next code fit the 57 bits of a window.
        Self { base, bits: code_bits + extra_bits, code_bits, sign, flags }
    }
}

/// A decoder's memory, kept from one column to the next.
#[derive(Default)]
pub(in crate::fields) struct Table {
    /// The symbols with codes of each length.
    symbols: [Vec<Symbol>; MAX_LEN + 1],
    rare: Vec<Symbol>,
    /// For each string of as many bits as the longest code, the symbol that it starts with.
    entries: Vec<Entry>,
}

/// How far decoding has got.
struct Progress {
    /// The index of the last run, and its rank.
    run: usize,
    rank: u64,
    /// How many fields the runs hold.
    made: u64,
}

impl Table {
    /// Reads the lengths of the codes from the front of `fields`.
    fn load(&mut self, coding: u8, fields: &mut Fields) -> Result<(), Corruption> {
        let precision = Precision(u32::from(coding) >> KINDS.len());
        self.symbols.iter_mut().for_each(Vec::clear);
        for kind in KINDS.into_iter().filter(|&kind| coding >> kind as u8 & 1 == 1) {
            let first = fields.bounded(precision.buckets())?;
            let count = fields.bounded(precision.buckets() - first)?;
            let nibbles = fields.bytes(count.div_ceil(2))?;
            for index in 0..count {
                let code_bits = nibbles[index / 2] >> (index % 2 * 4) & 15;
                let (start, extra_bits) = precision.start(first + index);
                let alike =
                    self.symbols.get_mut(usize::from(code_bits)).ok_or(Corruption::Column)?;
                alike.push(Symbol { kind, start, extra_bits: extra_bits as u8, code_bits });
            }
        }
        let mut codes =
            Codes::new(self.symbols.each_ref().map(Vec::len)).ok_or(Corruption::Column)?;
        let longest = self.symbols.iter().rposition(|alike| !alike.is_empty()).unwrap_or(0);
        self.rare.clear();
        self.entries.clear();
        self.entries.push(Entry::default());
        // With each bit the table doubles, which repeats the entries of all the shorter codes.
        for alike in &self.symbols[1..=longest] {
            self.entries.extend_from_within(..);
            for &symbol in alike {
                let entry = Entry::new(self.rare.len(), symbol);
                self.rare.extend((entry.bits == 0).then_some(symbol));
                self.entries[codes.take(symbol.code_bits) as usize] = entry;
            }
        }
        Ok(())
    }

    /// Makes `runs` hold the ranks of at least the first `wanted` of the `count` fields in `data`.
    #[inline(always)]
    pub(super) fn decode(
        &mut self,
        coding: u8,
        data: &[u8],
        count: usize,
        wanted: usize,
        runs: &mut Runs,
    ) -> Result<(), Corruption> {
        let mut fields = Fields(data);
        self.load(coding, &mut fields)?;
        let stream = fields.0;
        let (values, ends) = runs.room(wanted);
        let (Progress { run, made, .. }, position) = match coding >> Kind::Back as u8 & 1 {
            0 => self.read_tokens::<false>(stream, wanted as u64, values, ends)?,
            _ => self.read_tokens::<true>(stream, wanted as u64, values, ends)?,
        };
        runs.keep(run + 1);
        let used = position.div_ceil(8);
        let ends_well = if wanted == count { used == stream.len() } else { used <= stream.len() };
        if made <= count as u64 && ends_well { Ok(()) } else { Err(Corruption::Column) }
    }

    /// Reads tokens until they have made `wanted` fields. Also returns how many bits that took.
    #[inline(always)]
    fn read_tokens<const GOES_BACK: bool>(
        &self,
        stream: &[u8],
        wanted: u64,
        ranks: &mut [u64],
        ends: &mut [u32],
    ) -> Result<(Progress, usize), Corruption> {
        let entries = self.entries.as_slice();
        let mask = entries.len().checked_sub(1).ok_or(Corruption::Column)?;
        let ends = &mut ends[..ranks.len()];
        let mut at = Progress { run: 0, rank: 0, made: 0 };
        let mut position = 0;
        // The next code is taken from the bits in hand, so that it need not wait for a fresh load.
        let mut upcoming = window(stream, 0);
        while at.made < wanted {
            let entry = entries[upcoming as usize & mask];
            if entry.bits == 0 {
                let symbol = self.rare.get((entry.base as usize).wrapping_sub(1));
                let &Symbol { kind, start, extra_bits, code_bits } =
                    symbol.ok_or(Corruption::Column)?;
                position += usize::from(code_bits);
                let amount = start + wide_field(stream, position, extra_bits.into());
                position += usize::from(extra_bits);
                upcoming = window(stream, position);
                at = at.after(kind, amount, wanted, ranks, ends)?;
                continue;
            }
            let bits = window(stream, position);
            upcoming = bits >> entry.bits;
            position += usize::from(entry.bits);
            let n = u64::from(entry.base) + ((bits & ((1 << entry.bits) - 1)) >> entry.code_bits);
            if GOES_BACK {
                // To avoid a branch, every token loads a rank. Those that do not go back load run
                // 0, so as not to wait for the store of the last run.
                let goes_back = entry.flags & Entry::BACK != 0;
                let run = select_unpredictable(goes_back, at.run.wrapping_sub(n as usize), 0);
                let earlier = *ranks.get(run).ok_or(Corruption::Column)?;
                at.rank = select_unpredictable(goes_back, earlier, at.rank);
            }
            let keep = u64::from(entry.flags & Entry::KEEP).wrapping_neg();
            at.rank = (at.rank & keep).wrapping_add(n.wrapping_mul(entry.sign as u64));
            let is_same = entry.flags & Entry::SAME != 0;
            at.run += usize::from(!is_same);
            at.made += select_unpredictable(is_same, n, 1);
            ranks[at.run] = at.rank;
            ends[at.run] = at.made as u32;
        }
        Ok((at, position))
    }
}

impl Progress {
    /// Applies any token. Of a stride, only the runs of the first `wanted` fields are made.
    #[inline(always)]
    fn after(
        mut self,
        kind: Kind,
        amount: u64,
        wanted: u64,
        ranks: &mut [u64],
        ends: &mut [u32],
    ) -> Result<Self, Corruption> {
        let (change, times) = match kind {
            Kind::Value => (amount.wrapping_sub(self.rank), 1),
            Kind::Up => (amount + 1, 1),
            Kind::Down => (!amount, 1),
            Kind::Stride => (self.rank.wrapping_sub(ranks[self.run.saturating_sub(1)]), amount + 1),
            // These get here only with an amount beyond 32 bits, which no piece has fields for.
            Kind::Same | Kind::Back => return Err(Corruption::Column),
        };
        let end = self.made + times;
        while self.made < end.min(wanted) {
            self.run += 1;
            self.made += 1;
            self.rank = self.rank.wrapping_add(change);
            ranks[self.run] = self.rank;
            ends[self.run] = self.made as u32;
        }
        self.made = end;
        Ok(self)
    }
}

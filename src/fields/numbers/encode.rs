//! Writing a column of numbers.

use super::prefix::{self, Codes};
use super::tokens::{KINDS, Kind, Precision};
use super::{PACKED, width_of};
use crate::bits::put_varint;

/// Fewer values than this at an even distance are cheaper as single tokens.
const MIN_STRIDE: usize = 6;
/// A `Back` token must save more than this many bits, since its code is seldom a short one.
const BACK_PENALTY: usize = 3;
/// More symbols than this would not all get codes of a fitting length.
const MAX_SYMBOLS: usize = 400;

/// Keeps its memory from one column to the next.
#[derive(Default)]
pub(in crate::fields) struct Encoder {
    ranks: Vec<u64>,
    tokens: Vec<(Kind, u64)>,
    /// The rank of each run that the tokens so far make.
    runs: Vec<u64>,
    /// By a hash of a rank, the index of the last run that had it.
    recent: Vec<u32>,
    /// For each kind and bucket, first how many tokens it has, and then its code and length.
    symbols: Vec<u32>,
}

impl Encoder {
    /// Appends the column of `values`, of which there is at least one, each below 2^63.
    pub fn encode(&mut self, values: &[u64], out: &mut Vec<u8>) {
        let least = values.iter().copied().min().unwrap_or(0);
        let greatest = values.iter().copied().max().unwrap_or(0);
        let step = common_step(values, greatest - least);
        let top = (greatest - least) / step;
        put_varint(out, least);
        put_varint(out, top);
        if top == 0 {
            return;
        }
        put_varint(out, step);
        self.ranks.clear();
        match step {
            1 => self.ranks.extend(values.iter().map(|value| value - least)),
            _ => self.ranks.extend(values.iter().map(|value| (value - least) / step)),
        }
        let start = out.len();
        self.tokenize();
        let (precision, token_bits) = self.write_codes(out);
        // Packed ranks are quicker to read, so tokens have to be clearly smaller.
        let width = width_of(top);
        let tokens_len = out.len() - start + token_bits.div_ceil(8);
        if (values.len() * width).div_ceil(8) < tokens_len + tokens_len / 32 {
            out.truncate(start);
            out.push(PACKED);
            let fields = self.ranks.iter().map(|&rank| (0, rank, width as u32));
            return write_bits(out, values.len() * width, fields);
        }
        let fields = self.tokens.iter().map(|&(kind, amount)| {
            let (bucket, extra) = precision.bucket(amount);
            let symbol = self.symbols[kind as usize * precision.buckets() + bucket];
            (symbol, amount & ((1 << extra) - 1), extra)
        });
        write_bits(out, token_bits, fields);
    }

    /// Whether the ranks are shorter as differences than as they are, going by some of them.
    fn prefers_differences(&self) -> bool {
        let pairs = self.ranks.array_windows().step_by(self.ranks.len() / 256 + 1);
        let saving = |&[last, rank]: &[u64; 2]| match rank.abs_diff(last) {
            0 => 0,
            difference => 2 * (width_of(rank) as i32 - width_of(difference) as i32) - 3,
        };
        pairs.map(saving).sum::<i32>() >= 0
    }

    fn tokenize(&mut self) {
        let by_difference = self.prefers_differences();
        let Self { ranks, tokens, recent, runs, .. } = self;
        let hash_bits = (2 * ranks.len()).ilog2().min(14);
        recent.clear();
        recent.resize(1 << hash_bits, 0);
        tokens.clear();
        runs.clear();
        runs.push(0);
        let mut at = 0;
        let mut last = 0;
        let mut stride = 0;
        while let Some(&rank) = ranks.get(at) {
            let difference = rank.wrapping_sub(last);
            if difference == 0 || difference == stride {
                let goes_on = |pair: &&[u64; 2]| pair[1].wrapping_sub(pair[0]) == difference;
                let len = 1 + ranks[at..].array_windows().take_while(goes_on).count();
                if difference == 0 || len >= MIN_STRIDE {
                    tokens.push((
                        if difference == 0 { Kind::Same } else { Kind::Stride },
                        len as u64 - 1,
                    ));
                    if difference != 0 {
                        runs.extend(&ranks[at..at + len]);
                    }
                    at += len;
                    last = ranks[at - 1];
                    continue;
                }
            }
            let mut token = match by_difference {
                true => (if rank > last { Kind::Up } else { Kind::Down }, rank.abs_diff(last) - 1),
                false => (Kind::Value, rank),
            };
            let hash = rank.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - hash_bits);
            let seen = std::mem::replace(&mut recent[hash as usize], runs.len() as u32) as usize;
            if runs[seen] == rank {
                // The last run has another rank, so `seen` is an earlier run and this cannot wrap.
                let back = (runs.len() - seen - 2) as u64;
                if width_of(back) + BACK_PENALTY < width_of(token.1) {
                    token = (Kind::Back, back);
                }
            }
            tokens.push(token);
            runs.push(rank);
            at += 1;
            last = rank;
            stride = difference;
        }
    }

    /// Counts the tokens of each symbol, and returns the precision of the buckets. More tokens get
    /// finer buckets, since they pay for a longer table of codes.
    fn count_symbols(&mut self) -> Precision {
        let mut precision =
            Precision((self.tokens.len().max(16).ilog2() / 3 - 1).min(Precision::MAX.0));
        loop {
            self.symbols.clear();
            self.symbols.resize(KINDS.len() * precision.buckets(), 0);
            for &(kind, amount) in &self.tokens {
                self.symbols[kind as usize * precision.buckets() + precision.bucket(amount).0] += 1;
            }
            if self.symbols.iter().filter(|&&count| count > 0).count() <= MAX_SYMBOLS {
                return precision;
            }
            precision.0 -= 1;
        }
    }

    /// Chooses the codes of the tokens and appends their table. Returns the precision of the
    /// buckets, and how many bits the tokens will take.
    fn write_codes(&mut self, out: &mut Vec<u8>) -> (Precision, usize) {
        let precision = self.count_symbols();
        let counts: Vec<u32> = self.symbols.iter().copied().filter(|&count| count > 0).collect();
        let lengths = prefix::lengths(&counts);
        let of_length = |len| lengths.iter().filter(|&&own| usize::from(own) == len).count();
        let mut codes =
            Codes::new(std::array::from_fn(of_length)).expect("Huffman's lengths make a code");
        let mut bits = 0;
        let used = self.symbols.iter_mut().enumerate().filter(|(_, count)| **count > 0);
        for ((index, symbol), len) in used.zip(lengths) {
            let (_, extra) = precision.start(index % precision.buckets());
            bits += *symbol as usize * (usize::from(len) + extra as usize);
            *symbol = codes.take(len) << 8 | u32::from(len);
        }
        let coding = out.len();
        out.push((precision.0 as u8) << KINDS.len());
        for (kind, symbols) in self.symbols.chunks(precision.buckets()).enumerate() {
            let Some(first) = symbols.iter().position(|&symbol| symbol != 0) else { continue };
            let end = symbols.iter().rposition(|&symbol| symbol != 0).unwrap_or(first) + 1;
            out[coding] |= 1 << kind;
            put_varint(out, first as u64);
            put_varint(out, (end - first) as u64);
            let nibbles =
                |pair: &[u32]| pair.iter().rev().fold(0, |byte, &symbol| byte << 4 | symbol as u8);
            out.extend(symbols[first..end].chunks(2).map(nibbles));
        }
        (precision, bits)
    }
}

/// Appends `bits` in all. Each of the `fields` is a code above a byte with its length, and then a
/// number and its width. Since the room is known, this needs no branch on whether a word is full.
#[inline(always)]
fn write_bits(out: &mut Vec<u8>, bits: usize, fields: impl Iterator<Item = (u32, u64, u32)>) {
    let mut at = out.len();
    let end = at + bits.div_ceil(8);
    out.resize(end + 8, 0);
    let bytes = &mut out[..];
    let mut pending = 0;
    let mut pending_bits = 0;
    let mut put = |value: u64, width: u32| {
        pending |= value << pending_bits;
        pending_bits += width;
        bytes[at..at + 8].copy_from_slice(&pending.to_le_bytes());
        at += pending_bits as usize / 8;
        pending >>= pending_bits & !7;
        pending_bits %= 8;
    };
    for (code, number, width) in fields {
        // A code, 40 bits of a number and the 7 bits that may be pending fit in one word.
        let low_width = width.min(40);
        let code_len = code & 0xff;
        put(u64::from(code >> 8) | (number % (1 << 40)) << code_len, code_len + low_width);
        if width > low_width {
            put(number >> low_width, width - low_width);
        }
    }
    out.truncate(end);
}

/// The greatest common divisor of the differences of `values`. `spread` is the largest difference.
fn common_step(values: &[u64], spread: u64) -> u64 {
    let mut step = spread;
    for &[a, b] in values.array_windows() {
        if step <= 1 {
            break;
        }
        let mut rest = a.abs_diff(b);
        while rest != 0 && !rest.is_multiple_of(step) {
            let remainder = rest % step;
            rest = step;
            step = remainder;
        }
    }
    step.max(1)
}

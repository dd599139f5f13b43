//! A search for very many strings, by hashing the first bytes at each position.
//!
//! It is built by one sort, and most positions cost one probe of a small filter. An Aho-Corasick
//! automaton for the same strings takes far longer to build, and misses the cache at each byte.

use std::ops::Range;

use crate::pattern::parse::StringList;

/// The most bytes that are hashed.
const KEY: usize = 16;
/// Strings are parted by length, so that a few short ones do not shorten every key.
const TIERS: [Range<usize>; 3] = [8..usize::MAX, 4..8, 1..4];
const NONE: u32 = u32::MAX;
const ODD: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Debug)]
pub(super) struct Hashed {
    /// The tiers that have any strings, starting with that of the longest strings.
    tiers: Vec<Tier>,
    gate: Option<Gate>,
}

/// A filter that each position must pass before any tier is asked. It is cheaper than the tiers' own
/// filters, and fits in the CPU's first-level cache.
#[derive(Debug)]
struct Gate {
    /// Keeps as many bytes as the shortest string has.
    mask: u64,
    bits: Box<[u64; Gate::BITS / 64]>,
}

impl Gate {
    const BITS: usize = 1 << 18;

    /// `None` if it would let too much through.
    fn new(strings: &[&[u8]]) -> Option<Self> {
        let width = strings.iter().map(|string| string.len()).min()?.min(8);
        let mut gate = Self { mask: u64::MAX >> (8 * (8 - width)), bits: Box::new([0; _]) };
        for string in strings {
            let bit = gate.bit(&padded(string));
            gate.bits[bit / 64] |= 1 << (bit % 64);
        }
        let set: u32 = gate.bits.iter().map(|word| word.count_ones()).sum();
        (width >= 4 && set as usize <= Self::BITS / 16).then_some(gate)
    }

    #[inline(always)]
    fn bit(&self, key: &[u8; KEY]) -> usize {
        let word = u128::from_le_bytes(*key) as u64 & self.mask;
        (word.wrapping_mul(ODD) >> (64 - Self::BITS.ilog2())) as usize
    }

    /// The first position in `keys` that may start a string.
    #[inline(never)]
    fn first(&self, keys: &[u8]) -> Option<usize> {
        let mut bits = keys.array_windows().map(|key| self.bit(key));
        bits.position(|bit| self.bits[bit / 64] >> (bit % 64) & 1 == 1)
    }
}

#[derive(Debug)]
struct Tier {
    hasher: Hasher,
    /// A word for each bucket, in which every key of that bucket has set two bits.
    filter: Vec<u32>,
    /// Where each bucket's strings start, and where the last one's end.
    buckets: Vec<u32>,
    /// In order of bucket, and then of bytes.
    strings: StringList,
    /// For each string, the index of the longest other string that is a prefix of it.
    prefixes: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Hasher {
    /// Keeps as many bytes of a key as the shortest string has.
    mask: u128,
    shift: u32,
}

impl Hasher {
    /// The bucket of `key`, and its bits in the filter.
    #[inline(always)]
    fn hash(self, key: &[u8; KEY]) -> (usize, u32) {
        let key = u128::from_le_bytes(*key) & self.mask;
        let hash =
            (key as u64 ^ ((key >> 64) as u64).wrapping_mul(ODD).swap_bytes()).wrapping_mul(ODD);
        let top = hash >> self.shift;
        ((top >> 10) as usize, 1 << (top & 31) | 1 << (top >> 5 & 31))
    }
}

/// The first bytes of `text`, and zeros after its end.
fn padded<const LEN: usize>(text: &[u8]) -> [u8; LEN] {
    let (mut bytes, len) = ([0; LEN], text.len().min(LEN));
    bytes[..len].copy_from_slice(&text[..len]);
    bytes
}

impl Hashed {
    /// No string may be empty.
    pub fn new(strings: &[&[u8]]) -> Self {
        let tier = |lens: &Range<usize>| {
            Tier::new(strings.iter().copied().filter(|string| lens.contains(&string.len())))
        };
        Self { tiers: TIERS.iter().filter_map(tier).collect(), gate: Gate::new(strings) }
    }

    /// The length of the longest string that `text` starts with.
    pub fn longest(&self, text: &[u8]) -> Option<usize> {
        let key = text.first_chunk().copied().unwrap_or_else(|| padded(text));
        self.tiers.iter().find_map(|tier| tier.longest(tier.admit(&key)?, text))
    }

    /// The leftmost-longest string from `at` on.
    pub fn find(&self, text: &[u8], at: usize) -> Option<Range<usize>> {
        let tail = at.max(text.len().saturating_sub(KEY - 1));
        self.scan(&text[at..], text, at).or_else(|| {
            let keys = padded::<{ 2 * KEY }>(&text[tail..]);
            self.scan(&keys[..text.len() - tail + KEY - 1], text, tail)
        })
    }

    /// Tries each position that has a whole key in `keys`, which stands for `text[at..]`.
    fn scan(&self, keys: &[u8], text: &[u8], at: usize) -> Option<Range<usize>> {
        if let Some(gate) = &self.gate {
            let mut next = 0;
            loop {
                next += gate.first(&keys[next..])?;
                if let Some(len) = self.longest(&text[at + next..]) {
                    return Some(at + next..at + next + len);
                }
                next += 1;
            }
        }
        match &self.tiers[..] {
            [a] => scan([a], keys, text, at),
            [a, b] => scan([a, b], keys, text, at),
            [a, b, c] => scan([a, b, c], keys, text, at),
            _ => None,
        }
    }
}

fn scan<const N: usize>(
    tiers: [&Tier; N],
    keys: &[u8],
    text: &[u8],
    at: usize,
) -> Option<Range<usize>> {
    for (key, start) in keys.array_windows().zip(at..) {
        for tier in tiers {
            if let Some(bucket) = tier.admit(key)
                && let Some(len) = tier.longest(bucket, &text[start..])
            {
                return Some(start..start + len);
            }
        }
    }
    None
}

impl Tier {
    fn new<'a>(strings: impl Iterator<Item = &'a [u8]> + Clone) -> Option<Self> {
        let width = strings.clone().map(<[u8]>::len).min()?.min(KEY);
        let len = strings.clone().count().next_power_of_two().max(1 << 11);
        let hasher = Hasher { mask: u128::MAX >> (8 * (KEY - width)), shift: 54 - len.ilog2() };
        let mut filter = vec![0; len];
        let hashed = strings.map(|string| {
            let (bucket, bits) = hasher.hash(&padded(string));
            filter[bucket] |= bits;
            (bucket, string)
        });
        let mut sorted: Vec<_> = hashed.collect();
        sorted.sort_unstable();
        sorted.dedup();

        let (mut buckets, mut prefixes) = (Vec::with_capacity(len + 1), Vec::new());
        for (index, &(bucket, string)) in sorted.iter().enumerate() {
            // A prefix of this string is the previous one in its bucket, or a prefix of that.
            let mut prefix = if bucket < buckets.len() { index as u32 - 1 } else { NONE };
            while prefix != NONE && !string.starts_with(sorted[prefix as usize].1) {
                prefix = prefixes[prefix as usize];
            }
            prefixes.push(prefix);
            buckets.resize(bucket + 1, index as u32);
        }
        buckets.resize(len + 1, sorted.len() as u32);
        let strings = sorted.into_iter().map(|(_, string)| string).collect();
        Some(Self { hasher, filter, buckets, strings, prefixes })
    }

    /// The bucket of `key`, unless the filter says that no string starts with it.
    #[inline(always)]
    fn admit(&self, key: &[u8; KEY]) -> Option<usize> {
        let (bucket, bits) = self.hasher.hash(key);
        (self.filter[bucket] & bits == bits).then_some(bucket)
    }

    /// The length of the longest string in `bucket` that `text` starts with.
    #[inline(never)]
    fn longest(&self, bucket: usize, text: &[u8]) -> Option<usize> {
        // The answer is the last string that does not sort after `text`, or a prefix of that string.
        let (mut low, mut high) = (self.buckets[bucket], self.buckets[bucket + 1]);
        let (mut last, mut shared) = (NONE, 0);
        while low < high {
            let middle = low.midpoint(high);
            let string = self.strings.get(middle as usize);
            let common = common_len(string, text);
            if common == string.len() || string.get(common) < text.get(common) {
                low = middle + 1;
                last = middle;
                shared = common;
            } else {
                high = middle;
            }
        }
        while last != NONE {
            let len = self.strings.get(last as usize).len();
            if len <= shared {
                return Some(len);
            }
            last = self.prefixes[last as usize];
        }
        None
    }
}

/// The length of the longest common prefix.
#[inline]
fn common_len(one: &[u8], other: &[u8]) -> usize {
    let words = one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0);
    let done = 8 * words.take_while(|(a, b)| a == b).count();
    done + one[done..].iter().zip(&other[done..]).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_trying_every_string_finds() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (shortest, spread, count) = (rng.usize(1..20), rng.usize(1..12), rng.usize(1..200));
            // Mostly one byte, so that strings share prefixes; and it is the byte that pads keys.
            let mut random = |len| (0..len).map(|_| rng.u8(..8).saturating_sub(5)).collect();
            let strings: Vec<Vec<u8>> = (0..count).map(|n| random(shortest + n % spread)).collect();
            let strings: Vec<_> = strings.iter().map(Vec::as_slice).collect();
            let text = [random(30), strings[0].to_vec(), random(count % 20)].concat();
            let longest = |at: usize| {
                strings.iter().filter(|it| text[at..].starts_with(it)).map(|it| it.len()).max()
            };
            let mut hashed = Hashed::new(&strings);
            hashed.gate.take_if(|_| seed % 2 == 0);
            for at in 0..=text.len() {
                let expected = (at..text.len()).find_map(|at| Some(at..at + longest(at)?));
                assert_eq!(hashed.find(&text, at), expected, "seed {seed} at {at}");
                assert_eq!(hashed.longest(&text[at..]), longest(at), "seed {seed} at {at}");
            }
        }
    }
}

//! The bytes of a text, ranked by how often they occur.

use std::cmp::Reverse;

use crate::bits::{Fields, put_varint};
use crate::error::Corruption;

/// From 2 to 256 bytes, the most frequent first. The counts are positive and sum to a `u32`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Alphabet {
    pub bytes: Vec<u8>,
    pub counts: Vec<u32>,
}

impl Alphabet {
    /// Counts `text`. A tree needs two branches, so a lone byte gets a partner with a count of 1.
    pub fn of(text: &[u8]) -> Self {
        let mut counts = [0u32; 256];
        text.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let count = |byte: &u8| counts[usize::from(*byte)];
        let mut bytes: Vec<u8> = (0..=u8::MAX).collect();
        bytes.sort_by_key(|byte| Reverse(count(byte)));
        bytes.truncate(bytes.partition_point(|byte| count(byte) > 0).max(2));
        Self { counts: bytes.iter().map(|byte| count(byte).max(1)).collect(), bytes }
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn total(&self) -> u64 {
        self.counts.iter().copied().map(u64::from).sum()
    }

    pub fn store(&self, out: &mut Vec<u8>) {
        store_bytes(&self.bytes, out);
        self.counts.iter().for_each(|&count| put_varint(out, count.into()));
    }

    pub fn load(fields: &mut Fields) -> Result<Self, Corruption> {
        let bytes = load_bytes(fields)?.to_vec();
        let counts = bytes.iter().map(|_| Ok(fields.bounded(u32::MAX as usize)? as u32));
        let alphabet = Self { counts: counts.collect::<Result<_, _>>()?, bytes };
        if alphabet.counts.contains(&0) || !alphabet.counts.iter().rev().is_sorted() {
            return Err(Corruption::Malformed);
        }
        if alphabet.total() > u32::MAX.into() { Err(Corruption::TooLarge) } else { Ok(alphabet) }
    }
}

/// The place in `bytes` of every byte that has one.
pub(super) fn ranks(bytes: &[u8]) -> [Option<u8>; 256] {
    let mut ranks = [None; 256];
    for (rank, &byte) in bytes.iter().enumerate() {
        ranks[usize::from(byte)] = Some(rank as u8);
    }
    ranks
}

/// Appends a list of 2 to 256 different bytes.
pub(super) fn store_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    out.push((bytes.len() - 1) as u8);
    out.extend(bytes);
}

pub(super) fn load_bytes<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8], Corruption> {
    let len = usize::from(fields.byte()?) + 1;
    let bytes = fields.bytes(len)?;
    let all_differ = ranks(bytes).iter().flatten().count() == len;
    if len >= 2 && all_differ { Ok(bytes) } else { Err(Corruption::Malformed) }
}

#[cfg(test)]
impl Alphabet {
    /// The letters from `a` on, with these counts.
    pub fn letters(counts: &[u32]) -> Self {
        let bytes = (0..counts.len()).map(|rank| b'a'.wrapping_add(rank as u8)).collect();
        Self { bytes, counts: counts.to_vec() }
    }

    /// `len` letters with counts that are now even, now far apart.
    pub fn random(rng: &mut fastrand::Rng, len: usize) -> Self {
        let spread = rng.u32(1..12);
        let mut counts: Vec<u32> = (0..len).map(|_| rng.u32(1..8) << rng.u32(..spread)).collect();
        counts.sort_by_key(|&count| Reverse(count));
        Self::letters(&counts)
    }

    /// Text from the memoryless source with these counts.
    pub fn sample(&self, rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
        let draw = |_| {
            let mut left = i64::from(rng.u32(..self.total() as u32));
            let passed = |count: &&u32| {
                left -= i64::from(**count);
                left >= 0
            };
            self.bytes[self.counts.iter().take_while(passed).count()]
        };
        (0..len).map(draw).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_rank_by_count_then_by_value() {
        let alphabet = Alphabet::of(b"banana bread");
        assert_eq!(alphabet.bytes, b"abn der");
        assert_eq!(alphabet.counts, [4, 2, 2, 1, 1, 1, 1]);
        assert_eq!(Alphabet::of(b"zzz"), Alphabet { bytes: b"z\0".to_vec(), counts: vec![3, 1] });
    }

    #[test]
    fn stored_counts_must_rank_different_bytes() {
        let load = |body: &[u8]| Alphabet::load(&mut Fields(body));
        assert_eq!(load(b"\x01ab\x05\x02"), Ok(Alphabet::letters(&[5, 2])));
        for body in [&b"\x00a\x05"[..], b"\x01aa\x05\x02", b"\x01ab\x02\x05", b"\x01ab\x05\x00"] {
            assert_eq!(load(body), Err(Corruption::Malformed), "{body:?}");
        }
        assert_eq!(load(b"\x01ab\xff\xff\xff\xff\x0f\x01"), Err(Corruption::TooLarge));
    }
}

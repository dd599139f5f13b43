//! A trial parse: how often each phrase was used, and what followed it.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::Trie;

/// The text is parsed in slices of this many bytes, each on its own.
const SLICE_LEN: usize = 32 << 10;

/// A phrase and what came next, `count` times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::codec) struct Pair {
    pub count: u32,
    pub phrase: u32,
    pub next: u32,
}

pub(in crate::codec) struct Tally {
    slices: Vec<Vec<u32>>,
    /// How often each phrase was used.
    pub uses: Vec<u32>,
}

impl Tally {
    /// Parses one slice in every `stride` of `text`.
    ///
    /// `phrases` must be sorted, and every byte of the text must be one of them.
    pub fn new(phrases: &[impl AsRef<[u8]>], text: &[u8], stride: usize) -> Self {
        let trie = Trie::new(phrases);
        let parse = |slice| {
            let mut indexes = Vec::new();
            assert!(trie.parse(slice, &mut indexes), "every byte is a phrase");
            indexes
        };
        let slices: Vec<_> = text.par_chunks(SLICE_LEN).step_by(stride).map(parse).collect();
        let mut uses = vec![0; phrases.len()];
        slices.iter().flatten().for_each(|&index| uses[index as usize] += 1);
        Self { slices, uses }
    }

    /// The number of phrases that the text was cut into.
    pub fn len(&self) -> usize {
        self.slices.iter().map(Vec::len).sum()
    }

    /// The pairs that occur at least `least` times, the most frequent first.
    ///
    /// `class` tells following phrases apart; its values are bytes or indexes of phrases.
    pub fn pairs(&self, least: u32, class: impl Fn(u32) -> u32) -> Vec<Pair> {
        // A counting sort by first phrase lets one small table count what follows each in turn.
        let mut total = 0;
        let starts: Vec<usize> = (self.uses.iter())
            .map(|&uses| {
                total += uses as usize;
                total - uses as usize
            })
            .collect();
        let (mut ends, mut followers) = (starts.clone(), vec![0; total]);
        for pair in self.slices.iter().flat_map(|slice| slice.windows(2)) {
            let end = &mut ends[pair[0] as usize];
            followers[*end] = class(pair[1]);
            *end += 1;
        }
        let (mut counts, mut pairs) = (vec![0; self.uses.len().max(256)], Vec::new());
        for ((start, end), phrase) in starts.into_iter().zip(ends).zip(0..) {
            followers[start..end].iter().for_each(|&next| counts[next as usize] += 1);
            for &next in &followers[start..end] {
                let count = std::mem::take(&mut counts[next as usize]);
                if count >= least.max(1) {
                    pairs.push(Pair { count, phrase, next });
                }
            }
        }
        pairs.sort_by_key(|pair| Reverse(pair.count));
        pairs
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phrases_and_their_followers_are_counted() {
        let tally = Tally::new(&["a", "ab", "b", "c"], b"abcabcababa", 1);
        assert_eq!((tally.len(), &tally.uses[..]), (7, &[1, 4, 0, 2][..]));
        let pair = |count, phrase, next| Pair { count, phrase, next };
        assert_eq!(tally.pairs(2, |next| next), [pair(2, 1, 3), pair(2, 3, 1)]);
        let by_first_byte = tally.pairs(2, |next| b"aabc"[next as usize].into());
        assert_eq!(by_first_byte, [pair(2, 1, 99), pair(2, 1, 97), pair(2, 3, 97)]);
    }
}

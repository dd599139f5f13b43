//! The phrases written out and sorted, from which a trie is built.

use std::ops::Range;

use rayon::prelude::*;

use crate::bits::window;
use crate::dictionary::{BYTES, Rule};

/// Every phrase written out.
pub(super) struct Spellings {
    text: Vec<u8>,
    starts: Vec<u32>,
}

impl Spellings {
    pub fn new(rules: &[Rule]) -> Self {
        let mut all = Self { text: (0..=u8::MAX).collect(), starts: (0..=BYTES).collect() };
        for rule in rules {
            for &part in rule {
                all.text.extend_from_within(all.range(part));
            }
            all.starts.push(all.text.len() as u32);
        }
        all
    }

    fn range(&self, id: u32) -> Range<usize> {
        self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize
    }

    pub fn get(&self, id: u32) -> &[u8] {
        &self.text[self.range(id)]
    }

    /// Eight bytes from `depth` on in phrase `id`, of which those past its end mean nothing.
    pub fn word(&self, id: u32, depth: usize) -> u64 {
        window(&self.text, 8 * (self.starts[id as usize] as usize + depth))
    }

    fn common_len(&self, a: u32, b: u32) -> usize {
        let max = self.range(a).len().min(self.range(b).len());
        let differ = (0..max).step_by(8).find_map(|depth| {
            let difference = self.word(a, depth) ^ self.word(b, depth);
            (difference != 0).then(|| depth + difference.trailing_zeros() as usize / 8)
        });
        differ.map_or(max, |len| len.min(max))
    }

    /// `ids` in the order of their text. Of phrases that are spelled alike, the first is kept.
    pub fn sorted(&self, ids: impl Iterator<Item = u32>) -> Vec<Entry> {
        let head = |id| {
            let unused = 8 * (8 - self.range(id).len().min(8));
            self.word(id, 0).swap_bytes() >> unused << unused
        };
        let mut keys: Vec<(u64, u32)> = ids.map(|id| (head(id), id)).collect();
        keys.par_sort_unstable_by_key(|key| key.0);
        keys.par_chunk_by_mut(|a, b| a.0 == b.0)
            .for_each(|alike| alike.sort_unstable_by_key(|&(_, id)| (self.get(id), id)));
        let entry = |index: usize| {
            let id = keys[index].1;
            let common = index.checked_sub(1).map_or(0, |last| self.common_len(keys[last].1, id));
            Entry { id, len: self.range(id).len() as u16, common: common as u16 }
        };
        let mut entries: Vec<Entry> =
            (0..keys.len()).into_par_iter().with_min_len(4096).map(entry).collect();
        entries.retain(|entry| entry.common < entry.len);
        entries
    }
}

/// A phrase in a sorted list.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub id: u32,
    pub len: u16,
    /// How many bytes it shares with the entry before.
    pub common: u16,
}

/// A phrase's length, and those of its prefixes that are phrases too.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Prefixes {
    /// Bit `i` is set if the phrase without its last `i` bytes is a phrase.
    pub ends: u64,
    pub len: u32,
    /// The longest proper prefix. A byte has itself here.
    pub shorter: u32,
}

/// The prefixes of each of the sorted `entries`, by phrase id. The ids are below `count`.
pub(super) fn prefixes(entries: &[Entry], count: usize) -> Vec<Prefixes> {
    let mut prefixes = vec![Prefixes::default(); count];
    let mut last = 0;
    for &Entry { id, len, common } in entries {
        prefixes[id as usize] = if common == 0 {
            Prefixes { ends: 1, len: 1, shorter: id }
        } else {
            let shorter = trim(&prefixes, last, common.into());
            let known = prefixes[shorter as usize];
            let ends = known.ends.unbounded_shl(u32::from(len) - known.len) | 1;
            Prefixes { ends, len: len.into(), shorter }
        };
        last = id;
    }
    prefixes
}

/// The longest phrase of at most `len` bytes that `phrase` starts with. `len` is not 0.
#[inline(always)]
pub(super) fn trim(prefixes: &[Prefixes], mut phrase: u32, len: u32) -> u32 {
    while prefixes[phrase as usize].len > len {
        phrase = prefixes[phrase as usize].shorter;
    }
    phrase
}

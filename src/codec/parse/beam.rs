//! A nearly shortest parse, by breadth-first search over the farthest few places.
//!
//! Layer `n` is the set of places that `n` phrases reach and fewer do not. It is held as its
//! farthest place and a mask, in which bit `i` is the place `i` bytes before that one.

use std::hint::select_unpredictable as select;

use super::Trie;
use super::lanes::Strategy;
use super::spellings::trim;
use super::walker::Phrase;

/// A walk that was made, and the longest phrase that it found.
#[derive(Clone, Copy)]
struct Visit {
    start: u16,
    layer: u16,
    phrase: u32,
}

#[derive(Clone, Default)]
pub(super) struct Beam {
    width: u32,
    len: u32,
    layer: u32,
    /// The farthest place of this layer, its places still to visit, and how many more may be.
    origin: u32,
    pending: u64,
    allowed: u32,
    /// The places of this layer and of earlier ones, also counted back from `origin`.
    seen: u64,
    /// The next layer so far.
    farthest: u32,
    reached: u64,
    start: u32,
    visits: Vec<Visit>,
}

impl Beam {
    pub fn new(width: u32) -> Self {
        Self { width, ..Self::default() }
    }
}

impl Strategy for Beam {
    fn begin(&mut self, len: usize) {
        let mut visits = std::mem::take(&mut self.visits);
        visits.clear();
        *self = Self { len: len as u32, visits, ..Self::new(self.width) };
    }

    #[inline(always)]
    fn found(&mut self, trie: &Trie, Phrase { id: phrase, .. }: Phrase) -> usize {
        self.visits.push(Visit { start: self.start as u16, layer: self.layer as u16, phrase });
        let prefixes = trie.prefixes[phrase as usize];
        let end = self.start + prefixes.len;
        let farthest = self.farthest.max(end);
        let reached = self.reached.unbounded_shl(farthest - self.farthest)
            | prefixes.ends.unbounded_shl(farthest - end);
        let seen = self.seen.unbounded_shl(farthest - self.origin);

        let advance = (self.pending == 0) | (self.allowed == 0) | (farthest == self.len);
        let pending = select(advance, reached & !seen, self.pending);
        self.layer += u32::from(advance);
        self.origin = select(advance, farthest, self.origin);
        self.pending = pending & (pending - 1);
        self.allowed = select(advance, self.width, self.allowed) - 1;
        self.seen = select(advance, seen | reached, self.seen);
        self.farthest = farthest;
        self.reached = select(advance, 0, reached);
        self.start = self.origin - pending.trailing_zeros();
        self.start as usize
    }

    /// Goes back from the end, taking from each layer a visit that reaches the place in hand.
    fn finish(&mut self, trie: &Trie) -> Vec<u32> {
        let (mut place, mut layer) = (self.len, self.layer as usize);
        let mut chosen = vec![(0, 0); layer];
        for visit in self.visits.iter().rev() {
            let (start, prefixes) = (u32::from(visit.start), trie.prefixes[visit.phrase as usize]);
            let excess = (start + prefixes.len).wrapping_sub(place);
            let reaches = prefixes.ends.unbounded_shr(excess) & 1 != 0;
            let taken = reaches & (usize::from(visit.layer) + 1 == layer);
            let choice = &mut chosen[usize::from(visit.layer)];
            *choice = select(taken, (visit.phrase, excess), *choice);
            place = select(taken, start, place);
            layer -= usize::from(taken);
        }
        let cut = |&(phrase, excess): &(u32, u32)| match excess {
            0 => phrase,
            _ => trim(&trie.prefixes, phrase, trie.prefixes[phrase as usize].len - excess),
        };
        chosen.iter().map(cut).collect()
    }
}

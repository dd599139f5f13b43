//! Walks down the trie in many stretches at once.
//!
//! One walk is a chain of cache misses that ends in a branch which cannot be predicted. Taking
//! one step in each of many lanes in turn, without branching, overlaps the misses and has no such
//! branch.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::MAX_STRETCH_LEN;
use super::trie::{LEAF, Trie};
use crate::bits::window;
use crate::kernel::prefetch;

pub(super) const LANES: usize = 32;

/// How many steps a lane may take for each byte of its stretch. Text is parsed in far fewer, but
/// long phrases that nearly match everywhere could make the work quadratic.
const STEPS_PER_BYTE: usize = 64;
/// How far a walk may go once its lane has used those steps up.
const HURRIED_LEN: usize = 32;

/// Decides where walks start in one stretch, and makes its parse from what they find.
pub(super) trait Strategy: Clone {
    /// Begins a stretch of `len` bytes, whose first walk starts at 0.
    fn begin(&mut self, len: usize);

    /// Takes the longest phrase at the last start. Returns the next start, or `len` when done.
    fn found(&mut self, trie: &Trie, phrase: u32) -> usize;

    fn finish(&mut self, trie: &Trie) -> Vec<u32>;
}

/// A search for the longest phrase at one place.
#[derive(Clone, Copy)]
struct Walk {
    /// The text from `position` on.
    word: u64,
    /// The base of the node in hand; once aimed, its only child that `word` can lead to.
    slot: u32,
    position: u32,
    end: u32,
    phrase: u32,
}

impl Walk {
    #[inline(always)]
    fn new(trie: &Trie, text: &[u8], start: usize, end: usize) -> Self {
        let (byte, position) = (text[start], start as u32 + 1);
        let slot = trie.nodes[usize::from(byte)].base;
        prefetch(text, position + 128);
        Self { word: 0, slot, position, end: end as u32, phrase: byte.into() }
    }

    /// Follows one edge, and tells whether the walk is over.
    #[inline(always)]
    fn step(&mut self, trie: &Trie) -> bool {
        let node = trie.nodes[self.slot as usize];
        self.position += node.len();
        let matched = node.matches(self.word) & (self.position <= self.end);
        self.phrase = select_unpredictable(matched, node.phrase(), self.phrase);
        self.slot = select_unpredictable(matched, node.base, LEAF);
        self.slot == LEAF
    }

    #[inline(always)]
    fn aim(&mut self, trie: &Trie, text: &[u8]) {
        self.word = word_at(text, self.position);
        self.slot ^= u32::from(self.word as u8);
        prefetch(&trie.nodes, self.slot);
    }
}

#[inline(always)]
fn word_at(text: &[u8], position: u32) -> u64 {
    let position = position as usize;
    match text.get(position..position + 8) {
        Some(bytes) => u64::from_le_bytes(bytes.try_into().unwrap_or_default()),
        None => window(text.get(position..).unwrap_or_default(), 0),
    }
}

/// Returns a bit for each walk that is over, the lowest for the last.
///
/// A list would be simpler, but where speculative store bypass is off, as in many virtual
/// machines, a store whose address waits for a cache miss holds up every load after it.
#[inline(never)]
fn step_all(walks: &mut [Walk], trie: &Trie, text: &[u8]) -> u64 {
    walks.iter_mut().for_each(|walk| walk.aim(trie, text));
    walks.iter_mut().fold(0, |over, walk| 2 * over + u64::from(walk.step(trie)))
}

struct Lane<S> {
    /// Which stretch this is, and where.
    index: usize,
    stretch: Range<usize>,
    /// The round from which walks are cut short.
    deadline: usize,
    strategy: S,
}

/// Parses each of `stretches` into its entry of `parses`.
pub(super) fn run<S: Strategy>(
    trie: &Trie,
    text: &[u8],
    stretches: &[Range<usize>],
    parses: &mut [Vec<u32>],
    strategy: S,
) {
    let mut waiting = stretches.iter().cloned().enumerate().filter(|(_, range)| !range.is_empty());
    let mut begin = |mut strategy: S, round: usize| {
        let (index, stretch) = waiting.next()?;
        assert!(stretch.len() <= MAX_STRETCH_LEN);
        strategy.begin(stretch.len());
        let walk = Walk::new(trie, text, stretch.start, stretch.end);
        let deadline = round + STEPS_PER_BYTE * stretch.len();
        Some((walk, Lane { index, stretch, deadline, strategy }))
    };
    let (mut walks, mut lanes): (Vec<_>, Vec<_>) =
        (0..LANES).map_while(|_| begin(strategy.clone(), 0)).unzip();
    let mut round = 0;
    while !walks.is_empty() {
        round += 1;
        let (last, mut over) = (walks.len() - 1, step_all(&mut walks, trie, text));
        // From the last lane back, so that removing one moves none that is still to be served.
        while over != 0 {
            let at = last - over.trailing_zeros() as usize;
            over &= over - 1;
            let lane = &mut lanes[at];
            let start = lane.stretch.start + lane.strategy.found(trie, walks[at].phrase);
            if start < lane.stretch.end {
                let reach = if round < lane.deadline { MAX_STRETCH_LEN } else { HURRIED_LEN };
                walks[at] = Walk::new(trie, text, start, lane.stretch.end.min(start + reach));
                continue;
            }
            let mut lane = lanes.swap_remove(at);
            walks.swap_remove(at);
            parses[lane.index] = lane.strategy.finish(trie);
            if let Some((walk, lane)) = begin(lane.strategy, round) {
                walks.push(walk);
                lanes.push(lane);
            }
        }
    }
}

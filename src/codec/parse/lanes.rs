//! Walks down the trie in many stretches at once.
//!
//! One walk is a chain of cache misses that ends in a branch which cannot be predicted. Taking
//! one step in each of many lanes in turn, without branching, overlaps the misses and has no such
//! branch.

use std::ops::Range;

use super::MAX_STRETCH_LEN;
use super::trie::{Tree, Trie};
use super::walker::{Phrase, Walker};
use crate::kernel::Kernel;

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
    fn found(&mut self, trie: &Trie, phrase: Phrase) -> usize;

    fn finish(&mut self, trie: &Trie) -> Vec<u32>;
}

/// Returns a bit for each walk that is over, the lowest for the last.
///
/// A list would be simpler, but where speculative store bypass is off, as in many virtual
/// machines, a store whose address waits for a cache miss holds up every load after it.
#[inline(never)]
fn step_all<W: Walker>(walks: &mut [W::Walk], walker: &W, kernel: Kernel, text: &[u8]) -> u64 {
    kernel.run(
        #[inline(always)]
        || {
            for walk in walks.iter_mut() {
                walker.aim(kernel, walk, text);
            }
            let mut over = 0;
            for walk in walks {
                over = 2 * over + u64::from(walker.step(walk));
            }
            over
        },
    )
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
    match &trie.tree {
        Tree::Nodes(nodes) => run_with(nodes, trie, text, stretches, parses, strategy),
        Tree::Paths(paths) => run_with(paths, trie, text, stretches, parses, strategy),
    }
}

fn run_with<S: Strategy>(
    walker: &impl Walker,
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
        let walk = walker.begin(text, stretch.start, stretch.end);
        let deadline = round + STEPS_PER_BYTE * stretch.len();
        Some((walk, Lane { index, stretch, deadline, strategy }))
    };
    let (mut walks, mut lanes): (Vec<_>, Vec<_>) =
        (0..LANES).map_while(|_| begin(strategy.clone(), 0)).unzip();
    let mut round = 0;
    while !walks.is_empty() {
        round += 1;
        let (last, mut over) = (walks.len() - 1, step_all(&mut walks, walker, trie.kernel, text));
        // From the last lane back, so that removing one moves none that is still to be served.
        while over != 0 {
            let at = last - over.trailing_zeros() as usize;
            over &= over - 1;
            let lane = &mut lanes[at];
            let phrase = walker.phrase(&walks[at], &trie.prefixes);
            let start = lane.stretch.start + lane.strategy.found(trie, phrase);
            if start < lane.stretch.end {
                let reach = if round < lane.deadline { MAX_STRETCH_LEN } else { HURRIED_LEN };
                walks[at] = walker.begin(text, start, lane.stretch.end.min(start + reach));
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

//! Parsers: from text and a set of phrases to the phrases that spell the text.
//!
//! Codewords all cost the same, so the best parse is the one with the fewest phrases.

mod beam;
mod greedy;
mod lanes;
mod nodes;
mod paths;
mod slots;
mod spellings;
#[cfg(test)]
mod tests;
mod trie;
mod walker;

use std::ops::Range;

use rayon::prelude::*;

pub(crate) use trie::Trie;

/// The longest stretch of text that is parsed as one. No phrase crosses the end of a stretch.
pub(crate) const MAX_STRETCH_LEN: usize = 32 << 10;

/// Cuts `range` into the fewest stretches of at most `max_len` bytes.
pub(crate) fn stretches(range: Range<usize>, max_len: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    range.step_by(max_len).map(move |start| start..end.min(start + max_len))
}

impl Trie {
    /// The phrase ids that spell each of the `stretches` of `text`, found in parallel.
    ///
    /// After each phrase the parser keeps the `beam` farthest places that so many phrases can
    /// reach. One is the greedy parse; a few come close to the shortest, at as many times the work.
    pub fn parse(&self, text: &[u8], stretches: &[Range<usize>], beam: u32) -> Vec<Vec<u32>> {
        let share = stretches.len().div_ceil(4 * rayon::current_num_threads());
        let mut parses = vec![Vec::new(); stretches.len()];
        let task_len = share.clamp(lanes::LANES, 16 * lanes::LANES);
        parses.par_chunks_mut(task_len).zip(stretches.par_chunks(task_len)).for_each(
            |(parses, stretches)| match beam {
                ..=1 => lanes::run(self, text, stretches, parses, greedy::Greedy::default()),
                _ => lanes::run(self, text, stretches, parses, beam::Beam::new(beam)),
            },
        );
        parses
    }
}

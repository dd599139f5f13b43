//! What the parser needs of a trie.

use super::spellings::Prefixes;
use crate::kernel::Kernel;

/// What a walk finds.
#[derive(Clone, Copy, Default)]
pub(super) struct Phrase {
    pub id: u32,
    pub len: u32,
}

/// A trie that can be walked a step at a time. A step has two halves, and each half prefetches what
/// the next one reads.
pub(super) trait Walker {
    /// A search for the longest phrase at one place.
    type Walk;

    /// Begins a walk in the bytes of `text` from `start` to `end`, of which there is at least one.
    fn begin(&self, text: &[u8], start: usize, end: usize) -> Self::Walk;

    /// Reads the text to find which edge the walk may follow next.
    fn aim(&self, kernel: Kernel, walk: &mut Self::Walk, text: &[u8]);

    /// Follows that edge, and tells whether the walk is over.
    fn step(&self, walk: &mut Self::Walk) -> bool;

    /// The phrase that a walk has found, once it is over.
    fn phrase(&self, walk: &Self::Walk, prefixes: &[Prefixes]) -> Phrase;
}

//! The greedy parse: always the longest phrase.

use super::Trie;
use super::lanes::Strategy;

#[derive(Clone, Default)]
pub(super) struct Greedy {
    position: usize,
    phrases: Vec<u32>,
}

impl Strategy for Greedy {
    fn begin(&mut self, _len: usize) {
        self.position = 0;
        self.phrases.clear();
    }

    #[inline(always)]
    fn found(&mut self, trie: &Trie, phrase: u32) -> usize {
        self.phrases.push(phrase);
        self.position += trie.prefixes[phrase as usize].len as usize;
        self.position
    }

    fn finish(&mut self, _trie: &Trie) -> Vec<u32> {
        self.phrases.clone()
    }
}

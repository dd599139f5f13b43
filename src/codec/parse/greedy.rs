//! The greedy parse: always the longest phrase.

use super::Trie;
use super::lanes::Strategy;
use super::walker::Phrase;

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
    fn found(&mut self, _trie: &Trie, phrase: Phrase) -> usize {
        self.phrases.push(phrase.id);
        self.position += phrase.len as usize;
        self.position
    }

    fn finish(&mut self, _trie: &Trie) -> Vec<u32> {
        self.phrases.clone()
    }
}

//! A set of phrases, held in whichever trie suits their length.

use super::nodes::Nodes;
use super::paths::Paths;
use super::spellings::{Prefixes, Spellings, prefixes};
use crate::dictionary::{BYTES, Rule};
use crate::kernel::Kernel;

/// The two tries. Both find the same phrases.
pub(super) enum Tree {
    Nodes(Nodes),
    Paths(Paths),
}

/// A set of phrases, ready to parse with.
pub(crate) struct Trie {
    pub(super) tree: Tree,
    /// By phrase id.
    pub(super) prefixes: Vec<Prefixes>,
    spellings: Spellings,
    pub(super) kernel: Kernel,
}

impl Trie {
    /// The trie of every byte, and of each phrase of `rules` whose id is `coded`.
    ///
    /// The rules must be within a dictionary's limits.
    pub fn new(rules: &[Rule], coded: impl Fn(u32) -> bool) -> Self {
        Self::build(rules, coded, usize::MAX, Kernel::default())
    }

    /// As [`new`](Self::new), with a trie of paths if the phrases have a mean length of at least
    /// `long_len`.
    pub fn build(
        rules: &[Rule],
        coded: impl Fn(u32) -> bool,
        long_len: usize,
        kernel: Kernel,
    ) -> Self {
        let spellings = Spellings::new(rules);
        let count = BYTES + rules.len() as u32;
        let entries = spellings.sorted((0..count).filter(|&id| id < BYTES || coded(id)));
        let prefixes = prefixes(&entries, count as usize);
        let total_len: usize = entries.iter().map(|entry| usize::from(entry.len)).sum();
        let tree = match total_len / entries.len() >= long_len {
            true => Tree::Paths(Paths::new(&spellings, &entries)),
            false => Tree::Nodes(Nodes::new(&spellings, &entries)),
        };
        Self { tree, prefixes, spellings, kernel }
    }

    /// The longest phrase that `text`, which is not empty, starts with.
    pub fn longest(&self, text: &[u8]) -> u32 {
        match &self.tree {
            Tree::Nodes(nodes) => nodes.longest(text),
            Tree::Paths(paths) => paths.longest(self.kernel, text),
        }
    }

    /// Every way to spell phrase `id` as two phrases of the trie.
    pub fn splits(&self, id: u32) -> impl Iterator<Item = Rule> {
        let text = self.spellings.get(id);
        let shorter = |&id: &u32| (id >= BYTES).then(|| self.prefixes[id as usize].shorter);
        let longest = (text.len() > 1).then(|| self.longest(&text[..text.len() - 1]));
        std::iter::successors(longest, shorter).filter_map(move |left| {
            let rest = &text[self.prefixes[left as usize].len as usize..];
            let right = self.longest(rest);
            (self.prefixes[right as usize].len as usize == rest.len()).then_some([left, right])
        })
    }
}

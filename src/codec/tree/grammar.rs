//! Stores a parse tree as a grammar, and codes text with it.

use rustc_hash::FxHashMap;

use super::Trie;
use super::trie::common_prefix_len;
use crate::bits::width_of;
use crate::codec::{Codebook, Encoder};
use crate::dictionary::{BYTES, Rule};
use crate::error::Corruption;

/// A string up to this long is tried at every place for a cut into two that have rules already.
const SEARCHED_LEN: usize = 48;

/// Rules that spell a list of phrases.
pub(in crate::codec) struct Grammar {
    pub rules: Vec<Rule>,
    /// The id of each phrase.
    pub ids: Vec<u32>,
}

impl Grammar {
    /// Spells sorted `phrases`: each node of their tree is its parent joined to its edge's label.
    pub fn of_tree(phrases: &[impl AsRef<[u8]>]) -> Self {
        let phrases: Vec<&[u8]> = phrases.iter().map(AsRef::as_ref).collect();
        let forks = phrases.windows(2).map(|pair| &pair[0][..common_prefix_len(pair[0], pair[1])]);
        let mut nodes: Vec<&[u8]> = forks.chain(phrases.iter().copied()).collect();
        nodes.sort();
        nodes.dedup();
        let (mut path, mut edges) = (Vec::<&[u8]>::new(), Vec::new());
        for node in nodes.into_iter().filter(|node| !node.is_empty()) {
            while path.pop_if(|last| !node.starts_with(last)).is_some() {}
            edges.push((node, path.last().map(|parent| parent.len())));
            path.push(node);
        }
        // Short nodes go first, since they can serve as parts of longer ones.
        edges.sort_by_key(|(node, _)| node.len());
        let mut speller = Speller::default();
        for (node, parent_len) in edges {
            speller.spell(node, parent_len);
        }
        let ids = phrases.iter().map(|phrase| speller.spell(phrase, None)).collect();
        Self { rules: speller.rules, ids }
    }

    /// The most that a node of [`Self::of_tree`] adds to the length of all phrases together.
    pub fn most_expansion(node_len: usize, label_len: usize) -> usize {
        node_len + 2 * label_len * width_of(label_len as u32 - 1) as usize
    }
}

#[derive(Default)]
struct Speller<'a> {
    rules: Vec<Rule>,
    ids: FxHashMap<&'a [u8], u32>,
}

impl<'a> Speller<'a> {
    fn id(&self, text: &[u8]) -> Option<u32> {
        if let [byte] = text { Some((*byte).into()) } else { self.ids.get(text).copied() }
    }

    /// Returns the id of `text`. If it needs rules for its parts, it is cut at `cut`.
    fn spell(&mut self, text: &'a [u8], cut: Option<usize>) -> u32 {
        if let Some(id) = self.id(text) {
            return id;
        }
        let len = text.len();
        let mut cuts = (1..len).rev().take_while(|_| len <= SEARCHED_LEN);
        let found = cuts.find_map(|cut| Some([self.id(&text[..cut])?, self.id(&text[cut..])?]));
        let rule = found.unwrap_or_else(|| {
            // Many labels end alike. Cuts at round distances from the end let them share rules.
            let (left, right) =
                text.split_at(cut.unwrap_or((1 << len.trailing_zeros()).min(len / 2)));
            [self.spell(left, None), self.spell(right, None)]
        });
        let id = BYTES + self.rules.len() as u32;
        self.rules.push(rule);
        self.ids.insert(text, id);
        id
    }
}

/// Cuts text into the longest phrases of a stored grammar.
pub(in crate::codec) struct GrammarEncoder {
    trie: Trie,
    /// By index of phrase.
    codewords: Vec<u32>,
    width: u32,
    body: Vec<u8>,
}

impl GrammarEncoder {
    /// Gives a codeword to each of the sorted `phrases`. Fails if `grammar` is over the limits.
    pub fn new(
        phrases: &[impl AsRef<[u8]>],
        grammar: &Grammar,
        width: u32,
    ) -> Result<Self, Corruption> {
        let mut coded = vec![false; BYTES as usize + grammar.rules.len()];
        grammar.ids.iter().for_each(|&id| coded[id as usize] = true);
        let (codebook, by_id) = Codebook::from_grammar(&grammar.rules, |id| coded[id as usize])?;
        let codewords = grammar.ids.iter().map(|&id| by_id[id as usize]).collect();
        Ok(Self { trie: Trie::new(phrases), codewords, width, body: codebook.store_grammar() })
    }
}

impl Encoder for GrammarEncoder {
    fn width(&self) -> u32 {
        self.width
    }

    fn store(&self) -> Vec<u8> {
        self.body.clone()
    }

    fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> bool {
        let start = codewords.len();
        let parsed = self.trie.parse(text, codewords);
        codewords[start..].iter_mut().for_each(|index| *index = self.codewords[*index as usize]);
        parsed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::Dictionary;

    #[test]
    fn a_label_of_any_length_is_spelled_within_its_bound() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (1..300).chain([1023, 1024, 2047]) {
            let phrase: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let Grammar { rules, ids } = Grammar::of_tree(&[&phrase]);
            assert!(rules.len() < len);
            let (dictionary, mut text) = (Dictionary::new(rules).unwrap(), Vec::new());
            dictionary.spell(ids[0], &mut Vec::new(), &mut text);
            assert_eq!(text, phrase);
            let lens = dictionary.extents()[256..].iter().map(|extent| usize::from(extent.len));
            assert!(lens.sum::<usize>() <= Grammar::most_expansion(0, len));
        }
    }
}

//! The k - 1 trees of Yamamoto and Yokoo, held as Yoshida and Kida's one VMA tree.
//!
//! A phrase that stops at a node with `d` children cannot be followed by the `d` likeliest bytes,
//! so the next is parsed with tree `d`, which spends no codewords on them. Each tree is the one
//! before it, less the root's first child and grown by the codewords that this frees.

#[cfg(test)]
mod reference;

use super::Method;
use super::aivf::AivfTree;
use super::alphabet::Alphabet;
use super::tree::{Grower, Growth};
use crate::error::Corruption;

/// The widest codeword. How many of its values a text can use depends on the limits below.
pub(super) const MAX_WIDTH: u32 = 18;
/// The most codewords in all the trees together.
const MAX_CODEWORDS: usize = 1 << 24;
/// The most nodes in the VMA tree, not counting the root.
const MAX_NODES: u32 = 1 << 21;

pub(super) static GROWER: Grower = Grower { method: Method::Vma, usual_width: 12, grow };

fn grow(alphabet: &Alphabet, codewords: usize) -> Result<Growth, Corruption> {
    let trees = alphabet.len() - 1;
    if codewords > (1 << MAX_WIDTH).min(MAX_CODEWORDS / trees) {
        return Err(Corruption::TooLarge);
    }
    let mut tree = AivfTree::new(alphabet);
    tree.spend(codewords - alphabet.len());
    for _ in 1..trees {
        let freed = tree.growth.next_tree();
        tree.spend(freed);
        if tree.growth.len() > MAX_NODES {
            return Err(Corruption::TooLarge);
        }
    }
    Ok(tree.growth)
}

#[cfg(test)]
mod tests {
    use super::reference::Forest;
    use super::*;
    use crate::codec::TreeCode;
    use crate::codec::tests::spelled;
    use crate::codec::tree::RankedTree;

    fn encoded(tree: &RankedTree, text: &[u8]) -> Vec<u32> {
        let mut codewords = Vec::new();
        tree.encode(text, &mut codewords).unwrap();
        codewords
    }

    /// Examples 3 and 4 of Yoshida and Kida. The trees follow from the codewords that they give.
    #[test]
    fn the_papers_two_trees_and_parse() {
        let (alphabet, text) = (Alphabet::letters(&[6, 3, 1]), b"aabaabaccab");
        let (tree, dictionary) = GROWER.build(&alphabet, 7).unwrap();
        assert_eq!(tree.spelled(&dictionary, 0), "aaa aa ab ac ba b c");
        assert_eq!(tree.spelled(&dictionary, 1), "baaa baa bab bac bb bc c");
        let mut codewords = encoded(&tree, text);
        assert_eq!(codewords, [0b001, 0b001, 0b011, 0b110, 0b010]);
        assert_eq!(codewords, Forest::each_afresh(&alphabet, 7).encode(text));
        tree.resolve(&dictionary, &mut codewords, text.len()).unwrap();
        assert_eq!(spelled(&dictionary, &codewords), "aa baa bac c ab");
    }

    #[test]
    fn one_tree_codes_as_the_separate_trees_do_with_fewer_nodes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..150 {
            let k = rng.usize(2..10);
            let (alphabet, codewords) = (Alphabet::random(&mut rng, k), rng.usize(k..60));
            let forest = Forest::each_from_the_last(&alphabet, codewords);
            let (tree, dictionary) = GROWER.build(&alphabet, codewords).unwrap();
            for index in 0..k - 1 {
                assert_eq!(tree.spelled(&dictionary, index as u8), forest.spelled(index));
            }
            let len = rng.usize(1..400);
            let text = alphabet.sample(&mut rng, len);
            assert_eq!(encoded(&tree, &text), forest.encode(&text));
            let nodes = 1 + k + dictionary.rules().len();
            assert!(forest.nodes() - nodes >= (k * k - k) / 2 - 1, "{alphabet:?}");
        }
    }

    /// The paper's Theorem 1 has each tree contain the one before it, less the first subtree, even
    /// when every tree is grown afresh. Its proof takes greedy growth to be optimal, which it is
    /// not, so there are sources whose fresh trees no VMA tree can hold.
    #[test]
    fn trees_grown_afresh_need_not_contain_each_other() {
        let alphabet = Alphabet::letters(&[14, 5, 4, 4]);
        assert!(!Forest::each_afresh(&alphabet, 9).is_nested());
        assert!(Forest::each_from_the_last(&alphabet, 9).is_nested());
    }
}

//! The almost instantaneous VF code of Yamamoto and Yokoo, with one tree.
//!
//! Inner nodes that lack some children have codewords too, so none is spent on an unlikely leaf.
//! The mean phrase length is the sum of the nodes' probabilities; each step adds most to that sum.

use std::cmp::Reverse;

use super::Method;
use super::alphabet::Alphabet;
use super::tree::{Grower, Growth, Likeliest};
use crate::error::Corruption;

pub(super) static GROWER: Grower = Grower { method: Method::Aivf, usual_width: 16, grow };

fn grow(alphabet: &Alphabet, codewords: usize) -> Result<Growth, Corruption> {
    let mut tree = AivfTree::new(alphabet);
    tree.spend(codewords - alphabet.len());
    Ok(tree.growth)
}

/// A growing tree that knows which single child is the best to add.
pub(super) struct AivfTree {
    pub growth: Growth,
    /// The first `budded` nodes, each by the weight of its next child.
    buds: Likeliest,
    budded: u32,
}

/// Children added one at a time, which may yet be taken back.
#[derive(Default)]
struct Trial {
    gain: u128,
    /// What was taken from [`AivfTree::buds`].
    used: Vec<(u64, Reverse<u32>)>,
    /// What is to join them if the children stay.
    buds: Likeliest,
}

impl AivfTree {
    pub fn new(alphabet: &Alphabet) -> Self {
        Self { growth: Growth::new(alphabet), buds: Likeliest::new(), budded: 0 }
    }

    /// Grows the tree by exactly `spare` codewords.
    ///
    /// Completing the likeliest node frees its codeword, so it competes with one child fewer than
    /// it adds. Algorithm 2 in Yoshida and Kida's paper omits to count the codewords that its loop
    /// spends; their Algorithm 8 does count them.
    pub fn spend(&mut self, mut spare: usize) {
        while spare > 0 {
            let node = self.growth.likeliest();
            let (price, len) = (self.growth.missing(node) - 1, self.growth.len());
            let gain: u128 = self.growth.missing_weights(node).map(u128::from).sum();
            let trial = self.add_singly(price.min(spare));
            if price <= spare && gain >= trial.gain {
                self.growth.truncate(len);
                self.buds.extend(trial.used);
                self.growth.complete(node);
            } else {
                self.buds.extend(trial.buds);
                self.budded = self.growth.len();
            }
            spare = spare.saturating_sub(price);
        }
    }

    /// Adds the likeliest child, `count` times. A node's last child costs nothing, so it comes
    /// with the last but one.
    fn add_singly(&mut self, count: usize) -> Trial {
        let Self { growth, buds, budded } = self;
        let bud = |growth: &Growth, node| {
            growth.missing_weights(node).next().map(|weight| (weight, Reverse(node)))
        };
        buds.extend((*budded..growth.len()).filter_map(|node| bud(growth, node)));
        *budded = growth.len();
        let mut trial = Trial::default();
        for _ in 0..count {
            growth.skip_uncoded(buds);
            let best = if buds.peek() > trial.buds.peek() {
                buds.pop().inspect(|&best| trial.used.push(best))
            } else {
                trial.buds.pop()
            };
            let (parent, len) = (best.expect("a tree has leaves").1.0, growth.len());
            trial.gain += u128::from(growth.add_child(parent));
            if growth.missing(parent) == 1 {
                trial.gain += u128::from(growth.add_child(parent));
            }
            let changed = (len..growth.len()).chain([parent]);
            trial.buds.extend(changed.filter_map(|node| bud(growth, node)));
        }
        trial
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::TreeCode;
    use crate::codec::tests::spelled;

    /// Examples 1 and 2 of Yoshida and Kida. The tree follows from the codewords that they give.
    #[test]
    fn the_papers_tree_and_parse() {
        let (tree, dictionary) = GROWER.build(&Alphabet::letters(&[6, 3, 1]), 7).unwrap();
        assert_eq!(tree.spelled(&dictionary, 0), "aaa aa ab ac ba b c");
        let mut codewords = Vec::new();
        tree.encode(b"aabaabaccab", &mut codewords).unwrap();
        assert_eq!(codewords, [0b001, 0b100, 0b010, 0b011, 0b110, 0b010]);
        tree.resolve(&dictionary, &mut codewords, 11).unwrap();
        assert_eq!(spelled(&dictionary, &codewords), "aa ba ab ac c ab");
    }

    #[test]
    fn text_that_ends_at_a_complete_node_borrows_a_codeword_below_it() {
        let (tree, dictionary) = GROWER.build(&Alphabet::letters(&[6, 3, 1]), 7).unwrap();
        let mut codewords = Vec::new();
        tree.encode(b"ca", &mut codewords).unwrap();
        assert_eq!(codewords, [0b110, 0b001]);
        tree.resolve(&dictionary, &mut codewords, 2).unwrap();
        assert_eq!(spelled(&dictionary, &codewords), "c a");
    }
}

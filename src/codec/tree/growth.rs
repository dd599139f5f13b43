//! A parse tree for a memoryless source, while it grows.
//!
//! The reader repeats every step, so weights are integers and every tie has a winner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::codec::alphabet::Alphabet;

/// The weight of the root, which stands for a probability of 1.
const CERTAIN: u64 = 1 << 63;

/// Nodes by weight; among equals, the one that was made first is on top.
pub(in crate::codec) type Likeliest = BinaryHeap<(u64, Reverse<u32>)>;

/// A node other than the root. Its children carry the first `degree` bytes of the alphabet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub weight: u64,
    /// Unused in the children of the root.
    pub parent: u32,
    pub degree: u16,
    /// The rank of the phrase's last byte.
    pub rank: u8,
    /// The rank of its first byte.
    pub first: u8,
    /// The first tree that has the node.
    pub tree: u8,
}

/// A node has a codeword unless it is complete, that is, has a child for every byte.
pub(in crate::codec) struct Growth {
    /// In the order they were made, so the children of the root come first.
    pub(super) nodes: Vec<Node>,
    /// The tree that is growing: it lacks the phrases whose first byte ranks below this.
    pub(super) tree: u8,
    /// Each byte's probability, in units of 2^-32.
    fractions: Vec<u64>,
    /// How many codewords there are under each child of the root.
    codewords: Vec<usize>,
    /// Holds the first `queued` nodes, less some that have lost their codewords.
    likeliest: Likeliest,
    queued: usize,
}

impl Growth {
    /// The root and its children.
    pub fn new(alphabet: &Alphabet) -> Self {
        let total = alphabet.total();
        let fractions: Vec<u64> =
            alphabet.counts.iter().map(|&count| (u64::from(count) << 32) / total).collect();
        let nodes = fractions.iter().zip(0..=u8::MAX).map(|(&fraction, rank)| {
            let weight = scale(CERTAIN, fraction);
            Node { weight, parent: 0, degree: 0, rank, first: rank, tree: 0 }
        });
        Self {
            nodes: nodes.collect(),
            tree: 0,
            codewords: vec![1; fractions.len()],
            fractions,
            likeliest: Likeliest::new(),
            queued: 0,
        }
    }

    /// The number of nodes, which is also the number that the next one gets.
    pub fn len(&self) -> u32 {
        self.nodes.len() as u32
    }

    /// How many children `node` lacks.
    pub fn missing(&self, node: u32) -> usize {
        self.fractions.len() - usize::from(self.nodes[node as usize].degree)
    }

    /// The weights that those children would have, in order.
    pub fn missing_weights(&self, node: u32) -> impl Iterator<Item = u64> {
        let Node { weight, degree, .. } = self.nodes[node as usize];
        self.fractions[degree.into()..].iter().map(move |&fraction| scale(weight, fraction))
    }

    /// Whether `node` has a codeword in the tree that is growing.
    pub fn is_coded(&self, node: u32) -> bool {
        self.missing(node) > 0 && self.nodes[node as usize].first >= self.tree
    }

    /// Drops from the top of `heap` the nodes that have no codeword any more.
    pub fn skip_uncoded(&self, heap: &mut Likeliest) {
        while heap.peek().is_some_and(|&(_, Reverse(node))| !self.is_coded(node)) {
            heap.pop();
        }
    }

    /// The heaviest node that has a codeword.
    pub fn likeliest(&mut self) -> u32 {
        let mut heap = std::mem::take(&mut self.likeliest);
        for node in self.queued..self.nodes.len() {
            heap.push((self.nodes[node].weight, Reverse(node as u32)));
        }
        self.skip_uncoded(&mut heap);
        (self.likeliest, self.queued) = (heap, self.nodes.len());
        self.likeliest.peek().expect("a tree has leaves").1.0
    }

    /// Gives `parent` its next child, and returns the child's weight.
    pub fn add_child(&mut self, parent: u32) -> u64 {
        let Node { weight, degree, first, .. } = self.nodes[parent as usize];
        let weight = scale(weight, self.fractions[usize::from(degree)]);
        let (rank, tree) = (degree as u8, self.tree);
        self.nodes.push(Node { weight, parent, degree: 0, rank, first, tree });
        self.nodes[parent as usize].degree += 1;
        self.codewords[usize::from(first)] += usize::from(self.missing(parent) > 0);
        weight
    }

    /// Gives `node` all the children that it lacks.
    pub fn complete(&mut self, node: u32) {
        while self.missing(node) > 0 {
            self.add_child(node);
        }
    }

    /// Takes back all but the first `len` nodes. [`Self::likeliest`] must not have seen them.
    pub fn truncate(&mut self, len: u32) {
        debug_assert!(self.queued <= len as usize);
        for index in (len as usize..self.nodes.len()).rev() {
            let Node { parent, first, .. } = self.nodes[index];
            self.codewords[usize::from(first)] -= usize::from(self.missing(parent) > 0);
            self.nodes[parent as usize].degree -= 1;
        }
        self.nodes.truncate(len as usize);
    }

    /// Moves on to the tree without the root's first child; returns the codewords that this frees.
    pub fn next_tree(&mut self) -> usize {
        self.tree += 1;
        self.codewords[usize::from(self.tree - 1)]
    }
}

fn scale(weight: u64, fraction: u64) -> u64 {
    ((u128::from(weight) * u128::from(fraction)) >> 32) as u64
}

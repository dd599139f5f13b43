//! A finished tree of a memoryless source: its phrases, its codewords and its parse.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::{Growth, cut_last};
use crate::codec::TreeCode;
use crate::codec::alphabet::ranks;
use crate::dictionary::{BYTES, Dictionary, Rule};
use crate::error::Corruption;

#[derive(Clone, Copy)]
struct Node {
    /// Where its children are in [`RankedTree::children`].
    start: u32,
    degree: u16,
    /// The first tree that has the node.
    tree: u8,
}

/// What a codeword stands for.
#[derive(Clone, Copy)]
struct Meaning {
    phrase: u32,
    next_tree: u8,
}

/// Worked out when a tree is first used: a short text needs few of VMA's trees.
#[derive(Default)]
struct Tables {
    meanings: OnceLock<Vec<Meaning>>,
    codewords: OnceLock<FxHashMap<u32, u32>>,
}

/// One parse tree, or several laid over each other.
///
/// Tree `t` has the root's children from rank `t` on, and under them the nodes marked `t` or less.
/// Its codewords number its incomplete nodes in postorder.
pub(in crate::codec) struct RankedTree {
    bytes: Vec<u8>,
    nodes: Vec<Node>,
    children: Vec<u32>,
    tables: Vec<Tables>,
}

impl RankedTree {
    /// Also returns the rules: one for each node that is not a child of the root.
    pub fn new(growth: &Growth, bytes: &[u8]) -> (Self, Vec<Rule>) {
        let mut end = 0;
        let nodes = growth.nodes.iter().map(|node| {
            end += u32::from(node.degree);
            Node { start: end - u32::from(node.degree), degree: node.degree, tree: node.tree }
        });
        let mut tree = Self {
            bytes: bytes.to_vec(),
            nodes: nodes.collect(),
            children: vec![0; growth.nodes.len() - bytes.len()],
            tables: (0..=growth.tree).map(|_| Tables::default()).collect(),
        };
        let mut rules = Vec::with_capacity(tree.children.len());
        for (node, child) in growth.nodes.iter().zip(0..).skip(bytes.len()) {
            let rank = usize::from(node.rank);
            tree.children[tree.nodes[node.parent as usize].start as usize + rank] = child;
            rules.push([tree.phrase(node.parent), bytes[rank].into()]);
        }
        (tree, rules)
    }

    fn phrase(&self, node: u32) -> u32 {
        match self.bytes.get(node as usize) {
            Some(&byte) => byte.into(),
            None => BYTES + node - self.bytes.len() as u32,
        }
    }

    /// The children that `node` has in `tree`, by rank.
    #[inline]
    fn children(&self, node: u32, tree: u8) -> &[u32] {
        let Node { start, degree, .. } = self.nodes[node as usize];
        let all = &self.children[start as usize..][..degree.into()];
        if self.tables.len() == 1 {
            return all;
        }
        &all[..all.partition_point(|&child| self.nodes[child as usize].tree <= tree)]
    }

    /// A phrase that stops at a node with `degree` children is not followed by any of their bytes.
    fn next_tree(&self, degree: usize) -> u8 {
        if self.tables.len() == 1 { 0 } else { degree as u8 }
    }

    fn meanings(&self, tree: u8) -> &[Meaning] {
        self.tables[usize::from(tree)].meanings.get_or_init(|| {
            // Visiting parents first and last children first gives postorder backwards.
            let mut stack: Vec<u32> = (tree.into()..self.bytes.len() as u32).collect();
            let mut meanings = Vec::new();
            while let Some(node) = stack.pop() {
                let children = self.children(node, tree);
                stack.extend(children);
                if children.len() < self.bytes.len() {
                    let next_tree = self.next_tree(children.len());
                    meanings.push(Meaning { phrase: self.phrase(node), next_tree });
                }
            }
            meanings.reverse();
            meanings
        })
    }

    fn codeword(&self, node: u32, tree: u8) -> u32 {
        let by_phrase = || self.meanings(tree).iter().map(|meaning| meaning.phrase).zip(0..);
        let codewords = &self.tables[usize::from(tree)].codewords;
        codewords.get_or_init(|| by_phrase().collect())[&self.phrase(node)]
    }

    /// Appends the codewords of `text`; `None` if it is empty or has a byte outside the alphabet.
    pub fn encode(&self, text: &[u8], codewords: &mut Vec<u32>) -> Option<()> {
        let ranks = ranks(&self.bytes);
        let (&first, rest) = text.split_first()?;
        let (mut node, mut tree) = (ranks[usize::from(first)]?.into(), 0);
        for &byte in rest {
            let rank = ranks[usize::from(byte)]?;
            let children = self.children(node, tree);
            if let Some(&child) = children.get(usize::from(rank)) {
                node = child;
            } else {
                codewords.push(self.codeword(node, tree));
                (node, tree) = (rank.into(), self.next_tree(children.len()));
            }
        }
        // The text may end at a node without a codeword. The reader cuts off what is added here.
        while self.children(node, tree).len() == self.bytes.len() {
            node = self.children(node, tree)[0];
        }
        codewords.push(self.codeword(node, tree));
        Some(())
    }
}

impl TreeCode for RankedTree {
    fn resolve(
        &self,
        dictionary: &Dictionary,
        codewords: &mut Vec<u32>,
        text_len: usize,
    ) -> Result<(), Corruption> {
        let (mut tree, mut meanings) = (0, self.meanings(0));
        for codeword in codewords.iter_mut() {
            let meaning = meanings.get(*codeword as usize).ok_or(Corruption::Codeword)?;
            *codeword = meaning.phrase;
            if meaning.next_tree != tree {
                tree = meaning.next_tree;
                meanings = self.meanings(tree);
            }
        }
        cut_last(dictionary, codewords, text_len)
    }
}

#[cfg(test)]
impl RankedTree {
    /// The phrases of `tree` by codeword, with a space between each two.
    pub fn spelled(&self, dictionary: &Dictionary, tree: u8) -> String {
        let phrases: Vec<u32> = self.meanings(tree).iter().map(|meaning| meaning.phrase).collect();
        crate::codec::tests::spelled(dictionary, &phrases)
    }
}

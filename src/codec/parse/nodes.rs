//! A trie for short phrases: a double array whose edges hold up to eight bytes.

use std::hint::select_unpredictable;

use super::slots::{PAGE, Slots};
use super::spellings::{Entry, Prefixes, Spellings};
use super::walker::{Phrase, Walker};
use crate::bits::window;
use crate::kernel::{Kernel, prefetch};

/// The base of a node without children. Slot `LEAF ^ byte` is the root's child for another byte.
const LEAF: u32 = 1;
const LABEL_LEN: usize = 8;

/// A node, with the edge that leads to it.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Node {
    label: u64,
    base: u32,
    /// Above the low byte, the longest phrase on the way here. In it, the bits of `label` unused.
    tag: u32,
}

impl Node {
    fn new(label: u64, len: usize, phrase: u32) -> Self {
        Self { label, base: LEAF, tag: phrase << 8 | (64 - 8 * len as u32) }
    }

    /// Whether the little-endian `word` starts with the edge's bytes.
    #[inline(always)]
    fn matches(self, word: u64) -> bool {
        (word ^ self.label).wrapping_shl(self.tag) == 0
    }

    /// The number of bytes on the edge.
    #[inline(always)]
    fn len(self) -> u32 {
        LABEL_LEN as u32 - u32::from(self.tag as u8 / 8)
    }

    #[inline(always)]
    fn phrase(self) -> u32 {
        self.tag >> 8
    }
}

pub(super) struct Nodes {
    /// Whole pages. Node `byte` of the first is that byte's.
    nodes: Vec<Node>,
}

impl Nodes {
    pub fn new(spellings: &Spellings, entries: &[Entry]) -> Self {
        let mut nodes = Vec::with_capacity(PAGE + 2 * entries.len());
        // Nodes that await their children: the slot, its depth and the longer phrases below it.
        let mut stack: Vec<(usize, usize, &[Entry])> = Vec::new();
        for (byte, group) in (0..).zip(entries.chunk_by(|_, next| next.common > 0)) {
            nodes.push(Node::new(byte.into(), 1, byte));
            if group.len() > 1 {
                stack.push((byte as usize, 1, &group[1..]));
            }
        }
        let (mut slots, mut bytes, mut children) = (Slots::default(), Vec::new(), Vec::new());
        while let Some((slot, depth, below)) = stack.pop() {
            let shorter = nodes[slot].phrase();
            bytes.clear();
            for group in below.chunk_by(|_, next| usize::from(next.common) > depth) {
                let first = group[0];
                let shared = group[1..].iter().map(|entry| entry.common).fold(first.len, u16::min);
                let end = usize::from(shared).min(depth + LABEL_LEN);
                let label = spellings.word(first.id, depth);
                let (mut phrase, mut rest) = (shorter, group);
                if end == usize::from(first.len) {
                    (phrase, rest) = (first.id, &group[1..]);
                }
                bytes.push(label as u8);
                children.push((Node::new(label, end - depth, phrase), end, rest));
            }
            let base = slots.take(&bytes);
            nodes.extend((nodes.len()..slots.len()).map(|empty| Node::new(empty as u64, 1, 0)));
            nodes[slot].base = base as u32;
            for (node, end, rest) in children.drain(..) {
                let slot = base ^ usize::from(node.label as u8);
                nodes[slot] = node;
                if !rest.is_empty() {
                    stack.push((slot, end, rest));
                }
            }
        }
        Self { nodes }
    }

    /// The longest phrase that `text`, which is not empty, starts with.
    pub fn longest(&self, text: &[u8]) -> u32 {
        let (mut node, mut depth) = (self.nodes[usize::from(text[0])], 1);
        loop {
            let word = window(text, 8 * depth);
            let child = self.nodes[node.base as usize ^ usize::from(word as u8)];
            depth += child.len() as usize;
            if !child.matches(word) || depth > text.len() {
                return node.phrase();
            }
            node = child;
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Walk {
    /// The text from `position` on.
    word: u64,
    /// The base of the node in hand; once aimed, its only child that `word` can lead to.
    slot: u32,
    position: u32,
    end: u32,
    phrase: u32,
}

impl Walker for Nodes {
    type Walk = Walk;

    #[inline(always)]
    fn begin(&self, text: &[u8], start: usize, end: usize) -> Walk {
        let (byte, position) = (text[start], start as u32 + 1);
        let slot = self.nodes[usize::from(byte)].base;
        prefetch(text, position + 128);
        Walk { word: 0, slot, position, end: end as u32, phrase: byte.into() }
    }

    #[inline(always)]
    fn aim(&self, _kernel: Kernel, walk: &mut Walk, text: &[u8]) {
        let position = walk.position as usize;
        walk.word = match text.get(position..position + 8) {
            Some(bytes) => u64::from_le_bytes(bytes.try_into().unwrap_or_default()),
            None => window(text.get(position..).unwrap_or_default(), 0),
        };
        walk.slot ^= u32::from(walk.word as u8);
        prefetch(&self.nodes, walk.slot);
    }

    #[inline(always)]
    fn step(&self, walk: &mut Walk) -> bool {
        let node = self.nodes[walk.slot as usize];
        walk.position += node.len();
        let matched = node.matches(walk.word) & (walk.position <= walk.end);
        walk.phrase = select_unpredictable(matched, node.phrase(), walk.phrase);
        walk.slot = select_unpredictable(matched, node.base, LEAF);
        walk.slot == LEAF
    }

    #[inline(always)]
    fn phrase(&self, walk: &Walk, prefixes: &[Prefixes]) -> Phrase {
        Phrase { id: walk.phrase, len: prefixes[walk.phrase as usize].len }
    }
}

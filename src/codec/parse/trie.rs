//! The phrases as a double-array trie whose edges hold up to eight bytes.

use std::ops::Range;

use rayon::prelude::*;

use super::slots::{PAGE, Slots};
use crate::bits::window;
use crate::dictionary::{BYTES, Rule};

/// The base of a node without children. Slot `LEAF ^ byte` is the root's child for another byte.
pub(super) const LEAF: u32 = 1;
const LABEL_LEN: usize = 8;

/// A node, with the edge that leads to it.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(super) struct Node {
    label: u64,
    pub base: u32,
    /// Above the low byte, the longest phrase on the way here. In it, the bits of `label` unused.
    tag: u32,
}

impl Node {
    fn new(label: u64, len: usize, phrase: u32) -> Self {
        Self { label, base: LEAF, tag: phrase << 8 | (64 - 8 * len as u32) }
    }

    /// Whether the little-endian `word` starts with the edge's bytes.
    #[inline(always)]
    pub fn matches(self, word: u64) -> bool {
        (word ^ self.label).wrapping_shl(self.tag) == 0
    }

    /// The number of bytes on the edge.
    #[inline(always)]
    pub fn len(self) -> u32 {
        LABEL_LEN as u32 - u32::from(self.tag as u8 / 8)
    }

    #[inline(always)]
    pub fn phrase(self) -> u32 {
        self.tag >> 8
    }
}

/// A phrase's length, and those of its prefixes that are phrases too.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Prefixes {
    /// Bit `i` is set if the phrase without its last `i` bytes is a phrase.
    pub ends: u64,
    pub len: u32,
    /// The longest proper prefix. A byte has itself here.
    pub shorter: u32,
}

/// Every phrase written out.
struct Spellings {
    text: Vec<u8>,
    starts: Vec<u32>,
}

impl Spellings {
    fn new(rules: &[Rule]) -> Self {
        let mut all = Self { text: (0..=u8::MAX).collect(), starts: (0..=BYTES).collect() };
        for rule in rules {
            for &part in rule {
                all.text.extend_from_within(all.range(part));
            }
            all.starts.push(all.text.len() as u32);
        }
        all
    }

    fn range(&self, id: u32) -> Range<usize> {
        self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize
    }

    fn get(&self, id: u32) -> &[u8] {
        &self.text[self.range(id)]
    }

    /// Eight bytes from `depth` on in phrase `id`, of which those past its end mean nothing.
    fn word(&self, id: u32, depth: usize) -> u64 {
        window(&self.text, 8 * (self.starts[id as usize] as usize + depth))
    }

    fn common_len(&self, a: u32, b: u32) -> usize {
        let max = self.range(a).len().min(self.range(b).len());
        let differ = (0..max).step_by(8).find_map(|depth| {
            let difference = self.word(a, depth) ^ self.word(b, depth);
            (difference != 0).then(|| depth + difference.trailing_zeros() as usize / 8)
        });
        differ.map_or(max, |len| len.min(max))
    }

    /// `ids` in the order of their text. Of phrases that are spelled alike, the first is kept.
    fn sorted(&self, ids: impl Iterator<Item = u32>) -> Vec<Entry> {
        let head = |id| {
            let unused = 8 * (8 - self.range(id).len().min(8));
            self.word(id, 0).swap_bytes() >> unused << unused
        };
        let mut keys: Vec<(u64, u32)> = ids.map(|id| (head(id), id)).collect();
        keys.par_sort_unstable_by_key(|key| key.0);
        keys.par_chunk_by_mut(|a, b| a.0 == b.0)
            .for_each(|alike| alike.sort_unstable_by_key(|&(_, id)| (self.get(id), id)));
        let entry = |index: usize| {
            let id = keys[index].1;
            let common = index.checked_sub(1).map_or(0, |last| self.common_len(keys[last].1, id));
            Entry { id, len: self.range(id).len() as u16, common: common as u16 }
        };
        let mut entries: Vec<Entry> =
            (0..keys.len()).into_par_iter().with_min_len(4096).map(entry).collect();
        entries.retain(|entry| entry.common < entry.len);
        entries
    }
}

/// A phrase in a sorted list.
#[derive(Clone, Copy)]
struct Entry {
    id: u32,
    len: u16,
    /// How many bytes it shares with the entry before.
    common: u16,
}

/// A set of phrases, ready to parse with.
pub(crate) struct Trie {
    /// Whole pages. Node `byte` of the first is that byte's.
    pub(super) nodes: Vec<Node>,
    /// By phrase id.
    pub(super) prefixes: Vec<Prefixes>,
    spellings: Spellings,
}

impl Trie {
    /// The trie of every byte, and of each phrase of `rules` whose id is `coded`.
    ///
    /// The rules must be within a dictionary's limits.
    pub fn new(rules: &[Rule], coded: impl Fn(u32) -> bool) -> Self {
        let spellings = Spellings::new(rules);
        let count = BYTES + rules.len() as u32;
        let entries = spellings.sorted((0..count).filter(|&id| id < BYTES || coded(id)));
        let mut prefixes = vec![Prefixes::default(); count as usize];
        let mut nodes = Vec::with_capacity(PAGE + 2 * entries.len());
        // Nodes that await their children: the slot, its depth and the longer phrases below it.
        let mut stack: Vec<(usize, usize, &[Entry])> = Vec::new();
        for (byte, group) in (0..).zip(entries.chunk_by(|_, next| next.common > 0)) {
            nodes.push(Node::new(byte.into(), 1, byte));
            prefixes[byte as usize] = Prefixes { ends: 1, len: 1, shorter: byte };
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
                    let Prefixes { ends, len, .. } = prefixes[shorter as usize];
                    let ends = ends.unbounded_shl(end as u32 - len) | 1;
                    prefixes[phrase as usize] = Prefixes { ends, len: end as u32, shorter };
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
        Self { nodes, prefixes, spellings }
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

//! One code tree: from where each byte sits to its codeword, and back from bits to bytes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use crate::bits::{Fields, put_varint};
use crate::error::Corruption;

pub(super) const MAX_TREES: usize = 4;
/// The longest codeword, which one read of the bit stream covers.
const MAX_DEPTH: usize = 56;
/// Codewords up to this long are decoded by one lookup.
const TABLE_BITS: u8 = 10;

/// Where a byte sits. No byte is deeper than the one that ranks after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub depth: usize,
    /// Which tree comes next; 0 for a leaf.
    pub degree: usize,
    /// Whether it is on the spine of tree `k`: the path of `k` zeros, which only a 1 may follow.
    pub on_spine: bool,
}

impl Place {
    pub fn store(self, out: &mut Vec<u8>) {
        put_varint(out, (self.depth << 3 | usize::from(self.on_spine) << 2 | self.degree) as u64);
    }

    pub fn load(fields: &mut Fields) -> Result<Self, Corruption> {
        let value = fields.bounded(MAX_DEPTH << 3 | 7)?;
        Ok(Self { depth: value >> 3, degree: value & 3, on_spine: value & 4 != 0 })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Codeword {
    /// The first bit is the lowest.
    pub bits: u64,
    pub len: u8,
    pub next_tree: u8,
}

/// The codewords of tree `index` out of `trees`, or `None` unless `places` make exactly such a tree.
pub(super) fn codewords(places: &[Place], index: usize, trees: usize) -> Option<Vec<Codeword>> {
    // Nodes that are yet to be used, as their depth and path; the spine's is kept apart.
    let mut open = BTreeSet::from_iter((index == 0).then_some((0, 0u64)));
    let mut spine = (index > 0).then_some(0);
    let mut codewords = Vec::with_capacity(places.len());
    for &Place { depth, degree, on_spine } in places {
        if depth > MAX_DEPTH || degree >= trees {
            return None;
        }
        while let Some(above) = spine.filter(|&above| above < depth) {
            open.insert((above + 1, 1));
            spine = (above < index).then_some(above + 1);
        }
        while let Some(&(above, path)) = open.first().filter(|node| node.0 < depth) {
            open.pop_first();
            open.extend([(above + 1, path << 1), (above + 1, path << 1 | 1)]);
            if open.len() > places.len() {
                return None;
            }
        }
        let below = depth + degree + 1;
        let path = if on_spine {
            (spine.replace(below) == Some(depth) && degree > 0 && below <= index).then_some(0)?
        } else {
            let (_, path) = open.pop_first().filter(|node| node.0 == depth)?;
            open.extend((degree > 0).then_some((below, path << (degree + 1))));
            path
        };
        let bits = path.reverse_bits().unbounded_shr(64 - depth as u32);
        codewords.push(Codeword { bits, len: depth as u8, next_tree: degree as u8 });
    }
    (open.is_empty() && spine.is_none()).then_some(codewords)
}

/// Huffman's tree, which is the best AIFV code with one tree. `counts` must not increase.
pub(super) fn huffman(counts: &[u32]) -> Vec<Place> {
    let mut roots: BinaryHeap<_> =
        counts.iter().enumerate().map(|(node, &count)| Reverse((u64::from(count), node))).collect();
    let mut parents = vec![0; counts.len()];
    while let (Some(Reverse(first)), Some(Reverse(second))) = (roots.pop(), roots.pop()) {
        let parent = parents.len();
        (parents[first.1], parents[second.1]) = (parent, parent);
        parents.push(parent);
        roots.push(Reverse((first.0 + second.0, parent)));
    }
    let mut depths = vec![0; parents.len()];
    (0..parents.len() - 1).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
    depths.truncate(counts.len());
    depths.sort_unstable();
    depths.into_iter().map(|depth| Place { depth, degree: 0, on_spine: false }).collect()
}

/// A decoded codeword.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub byte: u8,
    pub len: u8,
    pub next_tree: u8,
}

/// Decodes one tree. The right codeword is always the longest that fits.
pub(super) struct Table {
    /// By the next [`TABLE_BITS`] bits, where those settle it.
    short: Vec<Option<Found>>,
    /// Every codeword's bits, the longest first.
    all: Vec<(u64, Found)>,
}

impl Table {
    /// `codewords` must not get shorter.
    pub fn new(bytes: &[u8], codewords: &[Codeword]) -> Self {
        let mut table = Self { short: vec![None; 1 << TABLE_BITS], all: Vec::new() };
        for (&byte, &Codeword { bits, len, next_tree }) in bytes.iter().zip(codewords) {
            let found = Found { byte, len, next_tree };
            let entries = table.short[bits as usize % (1 << TABLE_BITS)..].iter_mut();
            for entry in entries.step_by(1 << len.min(TABLE_BITS)) {
                *entry = (len <= TABLE_BITS).then_some(found);
            }
            table.all.push((bits, found));
        }
        table.all.reverse();
        table
    }

    #[inline]
    pub fn longest(&self, window: u64) -> Option<Found> {
        self.short[window as usize % (1 << TABLE_BITS)].or_else(|| {
            let fits = |(bits, found): &&(u64, Found)| window % (1 << found.len) == *bits;
            self.all.iter().find(fits).map(|&(_, found)| found)
        })
    }
}

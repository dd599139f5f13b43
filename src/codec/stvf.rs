//! STVF: the parse tree is the suffix tree of the text, pruned to its most frequent nodes.
//!
//! The suffix tree is never built. A node is a range of the suffix array, whose children are found
//! by binary search and whose label is what its first and last suffixes have in common.

use std::collections::BinaryHeap;

use super::tree::{Grammar, GrammarEncoder, LONGEST_PHRASE, RUN_LEN, cut_last, width_for};
use super::{Code, Codebook, CompressOptions, Compressor, Model, PerRun, TreeCode};
use crate::dictionary::{Dictionary, MAX_EXPANDED_LEN, MAX_PHRASES};
use crate::error::Corruption;

/// A string with fewer occurrences is not extended: storing more of it would cost more than it
/// saves. The published code does this for strings that occur once.
const FREQUENT: usize = 16;

pub(super) fn compressor(options: &CompressOptions) -> Box<dyn Compressor> {
    let bits = options.bits;
    let train = move |text: &[u8]| {
        let leaves = leaves(text, 1 << bits.unwrap_or_else(|| usual_width(text)));
        let width = bits.unwrap_or_else(|| width_for(leaves.len()));
        let encoder = GrammarEncoder::new(&leaves, &Grammar::of_tree(&leaves), width);
        Ok(encoder.expect("the tree was grown within the limits"))
    };
    Box::new(PerRun { run_len: RUN_LEN, train })
}

/// The tree is stored, so a short text is better off with a small one.
pub(super) fn usual_width(text: &[u8]) -> u32 {
    width_for(text.len() / 128).min(16)
}

pub(super) fn load(body: &[u8]) -> Result<Model, Corruption> {
    let Codebook { dictionary, code } = Codebook::load_grammar(body)?;
    let leaves = match code {
        Code::Map(ids) => ids,
        _ => (0..dictionary.len() as u32).collect(),
    };
    Ok(Model::Fixed(Codebook { dictionary, code: Code::Tree(Box::new(Leaves(leaves))) }))
}

/// The phrase of each codeword. A piece may end on the way to a leaf.
struct Leaves(Vec<u32>);

impl TreeCode for Leaves {
    fn resolve(
        &self,
        dictionary: &Dictionary,
        codewords: &mut Vec<u32>,
        text_len: usize,
    ) -> Result<(), Corruption> {
        for codeword in codewords.iter_mut() {
            *codeword = *self.0.get(*codeword as usize).ok_or(Corruption::Codeword)?;
        }
        cut_last(dictionary, codewords, text_len)
    }
}

/// The `count` suffixes from rank `first` on, which share their first `len` bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    count: usize,
    first: usize,
    len: usize,
}

impl Node {
    fn can_grow(self) -> bool {
        self.count >= FREQUENT && self.len < LONGEST_PHRASE
    }
}

struct SuffixArray<'a> {
    text: &'a [u8],
    starts: Vec<i32>,
}

impl<'a> SuffixArray<'a> {
    fn new(text: &'a [u8]) -> Self {
        let mut starts = vec![0; text.len()];
        // The sorter clears tables for every pair of bytes, which a short text does not repay.
        if text.len() < 1024 {
            starts.iter_mut().zip(0..).for_each(|(start, index)| *start = index);
            starts.sort_unstable_by_key(|&start| &text[start as usize..]);
        } else {
            divsufsort::sort_in_place(text, &mut starts);
        }
        Self { text, starts }
    }

    fn suffix(&self, rank: usize) -> &'a [u8] {
        &self.text[self.starts[rank] as usize..]
    }

    /// The children of `node`, each with one byte of its label.
    fn children(&self, node: Node) -> Vec<Node> {
        let byte = |start: i32| self.text.get(start as usize + node.len);
        let (mut first, end) = (node.first, node.first + node.count);
        let mut children = Vec::new();
        while first < end {
            let next = byte(self.starts[first]);
            let count = self.starts[first..end].partition_point(|&start| byte(start) == next);
            children.extend(next.map(|_| Node { count, first, len: node.len + 1 }));
            first += count;
        }
        children
    }

    /// Lengthens the label of `node` up to the next fork. The end of the text makes none.
    fn lengthen(&self, node: &mut Node) {
        while node.can_grow() {
            let Some(byte) = self.suffix(node.first).get(node.len) else {
                (node.first, node.count) = (node.first + 1, node.count - 1);
                continue;
            };
            if self.suffix(node.first + node.count - 1).get(node.len) != Some(byte) {
                return;
            }
            node.len += 1;
        }
    }
}

/// The leaves, at most `codewords` and in order, of the tree in which the most frequent leaf has
/// been given its children again and again. `codewords` must be enough for the bytes of `text`.
pub(super) fn leaves(text: &[u8], codewords: usize) -> Vec<&[u8]> {
    let suffixes = SuffixArray::new(text);
    let mut open = BinaryHeap::from([Node { count: text.len(), first: 0, len: 0 }]);
    let mut closed = Vec::new();
    // An eighth of each limit is kept back, for the bytes and for `trained` to grow into.
    let (mut rules_left, mut expansion_left) = (MAX_PHRASES / 8 * 7, MAX_EXPANDED_LEN / 8 * 7);
    // Every rotation of a long repeat is a label of its own: a tree could outgrow its text.
    rules_left = rules_left.min(LONGEST_PHRASE + text.len() / 8);
    while let Some(node) = open.pop() {
        let room = codewords - open.len() - closed.len();
        let may_grow = node.len == 0 || node.can_grow() && room > 1;
        let mut children = if may_grow { suffixes.children(node) } else { Vec::new() };
        if !(1..=room).contains(&children.len()) {
            closed.push(node);
            continue;
        }
        children.iter_mut().for_each(|child| suffixes.lengthen(child));
        let labels = children.iter().map(|child| child.len - node.len);
        let rules: usize = labels.clone().sum();
        let expansion: usize = labels.map(|len| Grammar::most_expansion(node.len + len, len)).sum();
        if node.len > 0 && (rules > rules_left || expansion > expansion_left) {
            closed.push(node);
            closed.extend(open);
            break;
        }
        (rules_left, expansion_left) =
            (rules_left.saturating_sub(rules), expansion_left - expansion);
        open.extend(children);
    }
    closed.sort_unstable_by_key(|node| node.first);
    closed.iter().map(|node| &suffixes.suffix(node.first)[..node.len]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::tests::prose;

    /// The same pruning, with every string counted by a search of the text.
    fn leaves_by_search(text: &[u8], codewords: usize) -> Vec<Vec<u8>> {
        let count = |phrase: &[u8]| text.windows(phrase.len()).filter(|&at| at == phrase).count();
        let extensions = |phrase: &[u8]| {
            let longer = text.windows(phrase.len() + 1).filter(|at| at.starts_with(phrase));
            let mut longer: Vec<Vec<u8>> = longer.map(Vec::from).collect();
            longer.sort();
            longer.dedup();
            longer
        };
        let children = |phrase: &[u8]| {
            let mut children = extensions(phrase);
            for child in &mut children {
                while count(child) >= FREQUENT && extensions(child).len() == 1 {
                    *child = extensions(child).remove(0);
                }
            }
            children.into_iter().map(|child| (count(&child), child)).collect::<Vec<_>>()
        };
        let (mut open, mut closed) = (BinaryHeap::from(children(b"")), Vec::new());
        while let Some((count, phrase)) = open.pop() {
            let children = if count >= FREQUENT { children(&phrase) } else { Vec::new() };
            if (1..=codewords - open.len() - closed.len()).contains(&children.len()) {
                open.extend(children);
            } else {
                closed.push(phrase);
            }
        }
        closed.sort();
        closed
    }

    #[test]
    fn the_suffix_array_prunes_as_counting_in_the_text_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, codewords) in [(50, 256), (900, 40), (2000, 64), (2000, 200), (3000, 4096)] {
            // A last byte of its own keeps frequent strings away from the end of the text.
            let text = [prose(&mut rng, len), b"$".to_vec()].concat();
            assert_eq!(leaves(&text, codewords), leaves_by_search(&text, codewords));
        }
    }

    #[test]
    fn labels_run_to_the_next_fork() {
        let text = "abcx abcy ".repeat(40) + "$";
        let leaves = leaves(text.as_bytes(), 7).join(&b'|');
        assert_eq!(String::from_utf8(leaves).unwrap(), " |$|abc|bc|c|x abcy |y ");
    }
}

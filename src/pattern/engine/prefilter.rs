//! A few rare literals, one of which is in every match, and a vector search for them.

use regex_automata::util::prefilter;
use regex_automata::{MatchKind, Span};
use regex_syntax::hir::literal::{Extractor, Seq, rank};

use crate::pattern::hir::widened;
use crate::pattern::set::Sets;
use crate::pattern::tree::{Node, Tree};

/// The most literals that the vector search takes.
const MAX_LITERALS: usize = 64;
/// Literals that are expected at a larger share of positions skip too little.
const MAX_CHANCE: f64 = 0.06;
/// Larger expressions are not searched for literals.
const MAX_NODES: usize = 1 << 12;
/// Literals are drawn from this many neighbouring nodes at a time.
const WINDOW: usize = 24;
/// The number of windows tried.
const MAX_WINDOWS: usize = 96;

#[derive(Debug)]
pub(super) struct Prefilter {
    searcher: prefilter::Prefilter,
    /// Whether every match starts with one of the literals.
    pub is_prefix: bool,
}

impl Prefilter {
    pub fn new(tree: &Tree) -> Option<Self> {
        if tree.root.size() > MAX_NODES {
            return None;
        }
        let prefixes = prefixes(tree.root.items(), &tree.sets);
        let inner = required(&tree.root, &tree.sets, &mut { MAX_WINDOWS });
        // A line need not be read from its start to check a prefix, which is worth a few more hits.
        let is_prefix = cost(&prefixes) <= (2.0 * cost(&inner)).min(MAX_CHANCE);
        let best =
            Some(if is_prefix { prefixes } else { inner }).filter(|it| cost(it) <= MAX_CHANCE)?;
        let searcher = prefilter::Prefilter::new(MatchKind::LeftmostFirst, best.literals()?)?;
        Some(Self { searcher, is_prefix })
    }

    /// Where the first literal from `at` on starts.
    #[inline]
    pub fn find(&self, text: &[u8], at: usize) -> Option<usize> {
        self.searcher.find(text, Span { start: at, end: text.len() }).map(|span| span.start)
    }
}

/// Literals, one of which begins every match of `items`.
fn prefixes(items: &[Node], sets: &Sets) -> Seq {
    let window = Node::Concat(items[..items.len().min(WINDOW)].to_vec());
    let mut literals = Extractor::new().limit_total(MAX_LITERALS).extract(&widened(&window, sets));
    literals.make_inexact();
    // Many spellings of one word crowd the searcher, which tells them apart by four bytes at most.
    if literals.len() > Some(8) {
        literals.keep_first_bytes(4);
    }
    literals.sort();
    literals.dedup();
    literals
}

/// Literals, one of which is somewhere in every match of `node`.
fn required(node: &Node, sets: &Sets, windows: &mut usize) -> Seq {
    match node {
        Node::Choice(branches) => branches.iter().fold(Seq::empty(), |mut all, branch| {
            all.union(&mut required(branch, sets, windows));
            all
        }),
        Node::Repeat { node, min: 1.., .. } => required(node, sets, windows),
        Node::Concat(_) | Node::Set(_) | Node::Byte(_) => {
            let (items, mut best) = (node.items(), Seq::infinite());
            for (index, item) in items.iter().enumerate() {
                // A run of one-character sets is best taken from its start.
                if *windows == 0
                    || index > 0 && items[index - 1..=index].iter().all(|it| is_char(it, sets))
                {
                    continue;
                }
                *windows -= 1;
                let nested = matches!(item, Node::Choice(_) | Node::Repeat { .. });
                let inner = nested.then(|| required(item, sets, windows));
                for found in inner.into_iter().chain([prefixes(&items[index..], sets)]) {
                    best = if cost(&found) < cost(&best) { found } else { best };
                }
            }
            best
        }
        _ => Seq::infinite(),
    }
}

fn is_char(node: &Node, sets: &Sets) -> bool {
    matches!(node, Node::Set(set) if matches!(sets[*set].listed(), Some([(first, last)]) if first == last))
}

/// The share of positions at which one of `literals` is expected, and a little for their number.
fn cost(literals: &Seq) -> f64 {
    let Some(literals) = literals.literals().filter(|all| all.len() <= MAX_LITERALS) else {
        return f64::INFINITY;
    };
    // Bytes are ranked by how common they are, from 0 to 255. They are far from independent.
    let byte = |&byte: &u8| 0.01 + 0.1 * (f64::from(rank(byte)) / 255.0).powi(12);
    let chances = literals.iter().map(|it| it.as_bytes().iter().map(byte).product::<f64>());
    chances.sum::<f64>() + 1e-6 * (literals.len() as f64 - 1.0).max(0.0)
}

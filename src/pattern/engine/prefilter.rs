//! A few rare literals, one of which is in every match, and a vector search for them.

use std::sync::OnceLock;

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
/// How many sets of literals are kept to choose from, beside the set of the expression's prefixes.
const RIVALS: usize = 3;

#[derive(Debug)]
pub(super) struct Prefilter {
    searcher: prefilter::Prefilter,
    /// Whether every match starts with one of the literals.
    pub is_prefix: bool,
}

/// The likeliest prefilters for an expression. Which is best depends on the text.
#[derive(Debug)]
pub(super) struct Prefilters {
    /// The one that is expected to hit least comes first.
    rivals: Vec<Rival>,
}

#[derive(Debug)]
struct Rival {
    literals: Seq,
    is_prefix: bool,
    built: OnceLock<Option<Prefilter>>,
}

impl Rival {
    /// The cost of checking this many hits. A hit of a prefix is cheaper, since the check can begin at
    /// the hit and not at the start of its line.
    fn weigh(&self, hits: f64) -> f64 {
        if self.is_prefix { hits / 2.0 } else { hits }
    }

    fn get(&self) -> Option<&Prefilter> {
        let built = self.built.get_or_init(|| {
            let searcher =
                prefilter::Prefilter::new(MatchKind::LeftmostFirst, self.literals.literals()?)?;
            Some(Prefilter { searcher, is_prefix: self.is_prefix })
        });
        built.as_ref()
    }
}

impl Prefilters {
    pub fn new(tree: &Tree) -> Self {
        if tree.root.size() > MAX_NODES {
            return Self { rivals: Vec::new() };
        }
        let prefixes = prefixes(tree.root.items(), &tree.sets);
        let inner = required(&tree.root, &tree.sets, &mut { MAX_WINDOWS });
        let inner = inner.into_iter().filter(|literals| *literals != prefixes).take(RIVALS);
        let all = inner.map(|literals| (literals, false)).chain([(prefixes.clone(), true)]);
        let mut rivals: Vec<_> = all
            .filter(|(literals, _)| cost(literals) <= MAX_CHANCE)
            .map(|(literals, is_prefix)| Rival { literals, is_prefix, built: OnceLock::new() })
            .collect();
        let expected = |rival: &Rival| rival.weigh(cost(&rival.literals));
        rivals.sort_by(|a, b| expected(a).total_cmp(&expected(b)));
        Self { rivals }
    }

    /// The prefilter that finds where matches may start, if there is one.
    pub fn of_prefixes(&self) -> Option<&Prefilter> {
        self.rivals.iter().find(|rival| rival.is_prefix)?.get()
    }

    /// The prefilter that hits least in the first few percent of `text`.
    pub fn best_for(&self, text: &[u8]) -> Option<&Prefilter> {
        /// Fewer hits than this say nothing, and cost next to nothing.
        const RARE: f64 = 2.0;
        /// Counting stops here.
        const COMMON: usize = 64;
        let sample = &text[..(text.len() / 32).min(1 << 14)];
        let mut best: Option<(&Prefilter, f64)> = None;
        for rival in &self.rivals {
            if best.is_some_and(|(_, hits)| hits < RARE) {
                break;
            }
            let Some(prefilter) = rival.get() else { continue };
            let first = (self.rivals.len() > 1).then(|| prefilter.find(sample, 0)).flatten();
            let hits = std::iter::successors(first, |&hit| prefilter.find(sample, hit + 1));
            let (count, last) = hits.take(COMMON).fold((0, 0), |(count, _), hit| (count + 1, hit));
            let scale = if count == COMMON { sample.len() as f64 / last as f64 } else { 1.0 };
            let hits = rival.weigh(count as f64 * scale);
            if best.is_none_or(|(_, fewest)| hits < fewest) {
                best = Some((prefilter, hits));
            }
        }
        best.map(|(prefilter, _)| prefilter)
    }
}

impl Prefilter {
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

/// Sets of literals, the cheapest first. Every match of `node` holds a literal from each.
fn required(node: &Node, sets: &Sets, windows: &mut usize) -> Vec<Seq> {
    let mut found = Vec::new();
    match node {
        Node::Choice(branches) => {
            found.push(branches.iter().fold(Seq::empty(), |mut all, branch| {
                let cheapest = required(branch, sets, windows).into_iter().next();
                all.union(&mut cheapest.unwrap_or_else(Seq::infinite));
                all.sort();
                all
            }))
        }
        Node::Repeat { node, min: 1.., .. } => found = required(node, sets, windows),
        Node::Concat(_) | Node::Set(_) | Node::Byte(_) => {
            let items = node.items();
            for (index, item) in items.iter().enumerate() {
                // A run of single characters is best taken from its start.
                let in_run = index > 0 && is_char(&items[index - 1], sets) && is_char(item, sets);
                if *windows == 0 || in_run {
                    continue;
                }
                *windows -= 1;
                found.push(prefixes(&items[index..], sets));
                if matches!(item, Node::Choice(_) | Node::Repeat { .. }) {
                    found.extend(required(item, sets, windows));
                }
            }
        }
        _ => {}
    }
    found.sort_by_cached_key(|literals| cost(literals).to_bits());
    found.dedup();
    found
}

fn is_char(node: &Node, sets: &Sets) -> bool {
    matches!(node, Node::Set(set) if matches!(sets[*set].listed(), Some([(first, last)]) if first == last))
}

/// The share of positions at which one of `literals` is expected, plus a small charge for each literal.
fn cost(literals: &Seq) -> f64 {
    let Some(literals) = literals.literals().filter(|all| all.len() <= MAX_LITERALS) else {
        return f64::INFINITY;
    };
    // Bytes are ranked by how common they are, from 0 to 255. They are far from independent.
    let byte = |&byte: &u8| 0.01 + 0.1 * (f64::from(rank(byte)) / 255.0).powi(12);
    let chances = literals.iter().map(|it| it.as_bytes().iter().map(byte).product::<f64>());
    chances.sum::<f64>() + 1e-6 * (literals.len() as f64 - 1.0).max(0.0)
}

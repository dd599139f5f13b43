//! A small part of an expression that every match contains, for when the whole is too large.
//! Such a part is called a factor, and its automaton finds the candidate lines.

use crate::pattern::set::{CharSet, Sets};
use crate::pattern::tree::{Node, Tree};

/// A factor that is expected at more than this share of positions would pass most lines.
const MAX_CHANCE: f64 = 1.0 / 2048.0;

/// The rarest factor that takes about `budget` states, if it is rare enough to be of use. It is marked
/// so that its matches are only candidates.
pub(super) fn factor(tree: &Tree, budget: usize) -> Option<Tree> {
    let (node, chance) = rarest(&tree.root, budget, &tree.sets);
    (chance <= MAX_CHANCE).then(|| tree.with_root(Node::concat([Node::Doubt, node])))
}

/// A factor of `node`, and the chance that it matches at a given position.
fn rarest(node: &Node, budget: usize, sets: &Sets) -> (Node, f64) {
    let mut best = (Node::EMPTY, 1.0);
    if let Node::Choice(branches) = node {
        if branches.len() > budget {
            return best;
        }
        let parts = branches.iter().map(|branch| rarest(branch, budget / branches.len(), sets));
        let (nodes, chances): (Vec<_>, Vec<_>) = parts.unzip();
        return (Node::choice(nodes), chances.iter().sum());
    }

    let mut items = Vec::new();
    unroll(node, budget, &mut items);
    let measures: Vec<_> = items.iter().map(|item| measure(item, sets)).collect();
    for start in 0..items.len() {
        let (mut cost, mut chance, mut end) = (0_usize, 1.0, start);
        for (index, measure) in measures.iter().enumerate().skip(start).take(2 * budget) {
            cost = cost.saturating_add(measure.0);
            if cost > budget {
                break;
            } else if measure.1 < 1.0 {
                chance *= measure.1;
                end = index + 1;
            }
        }
        if chance < best.1 {
            best = (Node::concat(items[start..end].iter().cloned()), chance);
        }
        if matches!(items[start], Node::Choice(_)) && measures[start].0 > budget {
            let inner = rarest(&items[start], budget, sets);
            best = if inner.1 < best.1 { inner } else { best };
        }
    }
    best
}

/// Appends a sequence that matches all that `node` does, and has no counted repetition.
fn unroll(node: &Node, budget: usize, items: &mut Vec<Node>) {
    /// Only the beginning of a longer sequence is looked at.
    const MAX_ITEMS: usize = 512;
    for item in node.items() {
        match item {
            _ if items.len() >= MAX_ITEMS => return,
            Node::Repeat { node, min, max } => {
                let copies = (*min).min(budget as u32);
                (0..copies).for_each(|_| unroll(node, budget, items));
                if *max != Some(copies) && items.len() < MAX_ITEMS {
                    items.push(Node::Any.repeat(0, None));
                }
            }
            _ => items.push(item.clone()),
        }
    }
}

/// About how many states `node` takes, and the chance that it matches at a given position.
fn measure(node: &Node, sets: &Sets) -> (usize, f64) {
    let parts = |nodes: &[Node], unit: f64, join: fn(f64, f64) -> f64| {
        let measures = nodes.iter().map(|node| measure(node, sets));
        measures.fold((0_usize, unit), |all, one| (all.0.saturating_add(one.0), join(all.1, one.1)))
    };
    match node {
        Node::Set(set) => measure_set(&sets[*set]),
        Node::Byte(_) => (1, 1.0 / 64.0),
        Node::Concat(nodes) => parts(nodes, 1.0, |a, b| a * b),
        Node::Choice(nodes) => parts(nodes, 0.0, |a, b| (a + b).min(1.0)),
        Node::Repeat { node, min, max } => {
            let (cost, chance) = measure(node, sets);
            (cost.saturating_mul(max.unwrap_or(*min).max(1) as usize), chance.powi(*min as i32))
        }
        _ => (0, 1.0),
    }
}

fn measure_set(set: &CharSet) -> (usize, f64) {
    let Some(listed) = set.listed() else { return (2, 0.8) };
    let count: u32 = listed.iter().map(|(first, last)| last - first + 1).sum();
    let cost = if listed.last().is_some_and(|interval| interval.1 >= 0x80) { 2 } else { 1 };
    (cost, (f64::from(count) / 32.0).min(1.0))
}

//! Parsed expressions.
//!
//! regex-syntax's HIR has no back-references, draws word edges elsewhere than grep, and spells out
//! every Unicode class. So the engines start from this tree, and `hir` translates it for the rest.

use std::sync::Arc;

use super::QueryOptions;
use super::class::Symbol;
use super::locale::{STRAY, Side};
use super::set::{SetId, Sets};

/// The deepest that groups and repetitions nest. Every walk of a tree recurses that far.
pub(super) const MAX_DEPTH: usize = 250;
/// The largest [`Node::size`].
pub(super) const MAX_SIZE: usize = 1 << 23;

/// A condition on a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Look {
    LineStart,
    LineEnd,
    WordStart,
    WordEnd,
    WordEdge,
    NotWordEdge,
    NoWordBefore,
    NoWordAfter,
}

impl Look {
    /// Whether the condition holds; `None` if that depends on an unknown side.
    pub fn holds(self, before: Side, after: Side) -> Option<bool> {
        let agreed = |one: Option<bool>, other| one.filter(|_| one == other);
        if before == Side::Unknown {
            return agreed(self.holds(Side::Word, after), self.holds(Side::Other, after));
        } else if after == Side::Unknown {
            return agreed(self.holds(before, Side::Word), self.holds(before, Side::Other));
        }
        let [left, right] =
            [before, after].map(|side| matches!(side, Side::Word | Side::StrayLetter));
        Some(match self {
            Self::LineStart => before == Side::Edge,
            Self::LineEnd => after == Side::Edge,
            Self::WordStart => !left && right,
            Self::WordEnd => left && !right,
            Self::WordEdge => left != right,
            Self::NotWordEdge => left == right,
            Self::NoWordBefore => before != Side::Word,
            Self::NoWordAfter => after != Side::Word,
        })
    }

    /// The same condition, for text that is read backwards.
    pub fn mirrored(self) -> Self {
        match self {
            Self::LineStart => Self::LineEnd,
            Self::LineEnd => Self::LineStart,
            Self::WordStart => Self::WordEnd,
            Self::WordEnd => Self::WordStart,
            Self::NoWordBefore => Self::NoWordAfter,
            Self::NoWordAfter => Self::NoWordBefore,
            Self::WordEdge | Self::NotWordEdge => self,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    Set(SetId),
    /// A byte of a UTF-8 pattern that is part of no character. It matches inside characters too.
    Byte(u8),
    /// Any symbol, even a stray byte.
    Any,
    Look(Look),
    /// Stands where the expression only approximates the pattern. It matches the empty string, and a
    /// match that passes it is only a candidate, which the text of the line has to confirm.
    Doubt,
    Concat(Vec<Node>),
    Choice(Vec<Node>),
    Repeat {
        node: Box<Node>,
        min: u32,
        max: Option<u32>,
    },
    /// A group that a back-reference may name, counted from 0.
    Group(u8, Box<Node>),
    BackReference(u8),
}

impl Node {
    pub const EMPTY: Self = Self::Concat(Vec::new());

    pub fn literal(symbol: Symbol, ignore_case: bool, sets: &mut Sets) -> Self {
        match symbol {
            STRAY.. => Self::Byte(symbol as u8),
            _ => Self::Set(sets.char(symbol, ignore_case)),
        }
    }

    /// The symbols of `string`, one after another.
    pub fn string(string: &[u8], options: &QueryOptions, sets: &mut Sets) -> Self {
        let (mut nodes, mut at) = (Vec::with_capacity(string.len()), 0);
        while at < string.len() {
            let (symbol, len) = options.locale().symbol_at(string, at);
            nodes.push(Self::literal(symbol, options.ignore_case, sets));
            at += len;
        }
        Self::Concat(nodes)
    }

    pub fn concat(nodes: impl IntoIterator<Item = Self>) -> Self {
        let nodes = nodes.into_iter();
        let mut flat = Vec::with_capacity(nodes.size_hint().0);
        for node in nodes {
            match node {
                Self::Concat(inner) => flat.extend(inner),
                node => flat.push(node),
            }
        }
        <[_; 1]>::try_from(flat).map_or_else(Self::Concat, |[node]| node)
    }

    /// A choice of nothing never matches.
    pub fn choice(nodes: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for node in nodes {
            match node {
                Self::Choice(inner) => flat.extend(inner),
                node => flat.push(node),
            }
        }
        <[_; 1]>::try_from(flat).map_or_else(Self::Choice, |[node]| node)
    }

    pub fn repeat(self, min: u32, max: Option<u32>) -> Self {
        Self::Repeat { node: Box::new(self), min, max }
    }

    /// This expression, held to whole lines or words if the options say so.
    pub fn bounded(self, options: &QueryOptions) -> Self {
        let (before, after) = match (options.whole_line, options.word) {
            (true, _) => (Look::LineStart, Look::LineEnd),
            (false, true) => (Look::NoWordBefore, Look::NoWordAfter),
            (false, false) => return self,
        };
        Self::concat([Self::Look(before), self, Self::Look(after)])
    }

    /// The nodes that match one after another: those of a concatenation, or else just this one.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::Concat(nodes) => nodes,
            _ => std::slice::from_ref(self),
        }
    }

    fn children(&self) -> &[Self] {
        match self {
            Self::Concat(nodes) | Self::Choice(nodes) => nodes,
            Self::Repeat { node, .. } | Self::Group(_, node) => std::slice::from_ref(node),
            _ => &[],
        }
    }

    /// Whether this node or any below it passes `test`.
    pub fn has(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.has(test))
    }

    pub fn has_word_edges(&self) -> bool {
        self.has(|node| matches!(node, Self::Look(look) if !matches!(look, Look::LineStart | Look::LineEnd)))
    }

    /// The number of nodes, were every counted repetition written out.
    pub fn size(&self) -> usize {
        let below = self.children().iter().fold(1, |sum, child| child.size().saturating_add(sum));
        match *self {
            Self::Repeat { min, max, .. } => {
                below.saturating_mul(max.unwrap_or(min).max(1) as usize)
            }
            _ => below,
        }
    }

    pub fn may_be_empty(&self) -> bool {
        match self {
            Self::Set(_) | Self::Byte(_) | Self::Any => false,
            Self::Choice(nodes) => nodes.iter().any(Self::may_be_empty),
            Self::Repeat { min: 0, .. } => true,
            _ => self.children().iter().all(Self::may_be_empty),
        }
    }

    /// A copy in which `leaf` has replaced every node without children. Groups are dissolved.
    pub fn map(&self, leaf: &mut dyn FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Concat(nodes) => Self::concat(nodes.iter().map(|node| node.map(leaf))),
            Self::Choice(nodes) => Self::choice(nodes.iter().map(|node| node.map(leaf))),
            Self::Repeat { node, min, max } => node.map(leaf).repeat(*min, *max),
            Self::Group(_, node) => node.map(leaf),
            _ => leaf(self),
        }
    }

    /// A copy in which each back-reference is replaced by a [`Node::Doubt`] and by an expression for
    /// all that its group could have matched.
    pub fn without_back_references(&self) -> Self {
        self.relax(&mut [const { None }; 9])
    }

    fn relax(&self, groups: &mut [Option<Self>; 9]) -> Self {
        /// Larger groups are not copied, or references to references would grow exponentially.
        const MAX_COPY: usize = 32;
        match self {
            Self::Concat(nodes) => Self::concat(nodes.iter().map(|node| node.relax(groups))),
            Self::Choice(nodes) => Self::choice(nodes.iter().map(|node| node.relax(groups))),
            Self::Repeat { node, min, max } => node.relax(groups).repeat(*min, *max),
            Self::Group(index, node) => {
                let node = node.relax(groups);
                // The group's conditions held where it matched, and need not hold again.
                groups[usize::from(*index)] = (node.size() <= MAX_COPY).then(|| {
                    node.map(&mut |leaf| match leaf {
                        Self::Look(_) => Self::EMPTY,
                        _ => leaf.clone(),
                    })
                });
                node
            }
            Self::BackReference(index) => {
                let copy = groups[usize::from(*index)].clone();
                Self::concat([Self::Doubt, copy.unwrap_or_else(|| Self::Any.repeat(0, None))])
            }
            _ => self.clone(),
        }
    }
}

/// An expression, with the sets that it names.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    pub root: Node,
    pub sets: Arc<Sets>,
}

impl Tree {
    pub fn new(root: Node, sets: Sets) -> Self {
        Self { root, sets: Arc::new(sets) }
    }

    pub fn with_root(&self, root: Node) -> Self {
        Self { root, sets: Arc::clone(&self.sets) }
    }
}

//! A tree as regex-syntax HIR, for those who look for the literals in it.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Dot, Hir, Repetition,
};

use super::locale::Locale;
use super::set::{CharSet, Sets, as_chars};
use super::tree::Node;

/// An expression that matches all that `node` does. It has no conditions on positions, and takes a
/// large class to hold everything beyond ASCII.
pub(super) fn widened(node: &Node, sets: &Sets) -> Hir {
    let all = |nodes: &[Node]| nodes.iter().map(|node| widened(node, sets)).collect();
    let repeat =
        |min, max, sub| Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(sub) });
    match node {
        Node::Set(set) => Hir::class(class(&sets[*set], sets.locale)),
        Node::Byte(byte) => Hir::literal([*byte]),
        Node::Any => repeat(1, Some(4), Hir::dot(Dot::AnyByte)),
        Node::BackReference(_) => repeat(0, None, Hir::dot(Dot::AnyByte)),
        Node::Look(_) | Node::Doubt => Hir::empty(),
        Node::Concat(nodes) => Hir::concat(all(nodes)),
        Node::Choice(nodes) => Hir::alternation(all(nodes)),
        Node::Repeat { node, min, max } => repeat(*min, *max, widened(node, sets)),
        Node::Group(_, node) => widened(node, sets),
    }
}

fn class(set: &CharSet, locale: Locale) -> Class {
    let intervals = match set.listed() {
        Some(listed) => listed.to_vec(),
        None => [set.ascii(), vec![(0x80, locale.last_char())]].concat(),
    };
    let intervals = intervals.into_iter();
    match locale {
        Locale::C => Class::Bytes(ClassBytes::new(
            intervals.map(|(first, last)| ClassBytesRange::new(first as u8, last as u8)),
        )),
        Locale::Utf8 => Class::Unicode(ClassUnicode::new(
            intervals.filter_map(as_chars).map(|(first, last)| ClassUnicodeRange::new(first, last)),
        )),
    }
}

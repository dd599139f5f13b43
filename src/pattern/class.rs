//! Symbols, ranges of them, and the members that the named classes have beyond ASCII.

use std::sync::OnceLock;

use regex_syntax::hir::{self, HirKind};

/// What a matcher reads in one step. In the C locale it is a byte. In UTF-8 it is a code point, or
/// a number above all code points for a byte that is part of no character.
pub(super) type Symbol = u32;

/// The first and last symbol of a range.
pub(super) type Interval = (Symbol, Symbol);

/// A class with so many members beyond ASCII that they are looked up only if the text needs them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Alpha,
    Upper,
    Lower,
    Punct,
    Graph,
    Print,
}

impl Class {
    /// The members beyond ASCII, as glibc derives them from Unicode's properties.
    pub fn wide(self) -> &'static [Interval] {
        static TABLES: [OnceLock<Vec<Interval>>; 6] = [const { OnceLock::new() }; 6];
        TABLES[self as usize].get_or_init(|| {
            let graph = r"[[^\p{Cn}\p{Cc}\p{Z}]\u{a0}\u{2007}\u{202f}]";
            let members = match self {
                Self::Alpha => r"[\p{Alphabetic}\p{Nd}]",
                Self::Upper => r"[\p{Uppercase}\p{Lt}]",
                Self::Lower => r"[\p{Lowercase}\u{1c5}\u{1c8}\u{1cb}\u{1f2}]",
                Self::Punct => &format!(r"[{graph}--[\p{{Alphabetic}}\p{{Nd}}]]"),
                Self::Graph => graph,
                Self::Print => r"[^\p{Cn}\p{Cc}\p{Zl}\p{Zp}]",
            };
            let class = regex_syntax::parse(&format!(r"[{members}--\p{{ASCII}}]"));
            match class.map(hir::Hir::into_kind) {
                Ok(HirKind::Class(hir::Class::Unicode(class))) => {
                    class.iter().map(|range| (range.start().into(), range.end().into())).collect()
                }
                _ => unreachable!("each of the expressions above is a class"),
            }
        })
    }

    pub fn has_wide(self, symbol: Symbol) -> bool {
        covers(self.wide(), symbol)
    }
}

/// Whether one of `intervals`, which are sorted and do not overlap, holds `symbol`.
#[inline]
pub(super) fn covers(intervals: &[Interval], symbol: Symbol) -> bool {
    let index = intervals.partition_point(|interval| interval.1 < symbol);
    intervals.get(index).is_some_and(|interval| interval.0 <= symbol)
}

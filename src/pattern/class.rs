//! Symbols, ranges of them, and the members that the named classes have beyond ASCII.

// The members of each class, and pairs of characters that differ only in case, in order.
include!(concat!(env!("OUT_DIR"), "/unicode.rs"));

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
        match self {
            Self::Alpha => &ALPHA,
            Self::Upper => &UPPER,
            Self::Lower => &LOWER,
            Self::Punct => &PUNCT,
            Self::Graph => &GRAPH,
            Self::Print => &PRINT,
        }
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

/// The characters that Unicode's simple case folding takes to be the same as one in `interval`.
#[cfg_attr(not(feature = "perl"), allow(dead_code))]
pub(super) fn other_cases((first, last): Interval) -> impl Iterator<Item = Symbol> {
    let from = OTHER_CASES.partition_point(|pair| pair.0 < first);
    OTHER_CASES[from..].iter().take_while(move |pair| pair.0 <= last).map(|pair| pair.1)
}

#[cfg(test)]
mod tests {
    use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

    use super::*;

    #[test]
    fn every_character_has_the_other_cases_that_unicode_gives_it() {
        for letter in '\0'..'\u{20000}' {
            let mut alike = ClassUnicode::new([ClassUnicodeRange::new(letter, letter)]);
            alike.case_fold_simple();
            let alike = alike.iter().flat_map(|range| range.start()..=range.end());
            let expected = alike.filter(|&other| other != letter).map(u32::from);
            assert!(other_cases((letter.into(), letter.into())).eq(expected), "{letter:?}");
        }
    }
}

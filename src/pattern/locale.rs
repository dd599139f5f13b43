//! What a character is, and its case, in the C and UTF-8 locales.

use std::ops::Range;
use std::sync::LazyLock;

use super::class::{Class, Symbol};

/// A stray byte, one that is part of no UTF-8 character, has this symbol plus its own value.
pub(super) const STRAY: Symbol = 0x11_0000;

/// Lower-case letters that are not the lower case of their own upper case.
const SECOND_FORMS: [char; 27] = [
    '\u{b5}', '\u{131}', '\u{17f}', '\u{1c5}', '\u{1c8}', '\u{1cb}', '\u{1f2}', '\u{345}',
    '\u{3c2}', '\u{3d0}', '\u{3d1}', '\u{3d5}', '\u{3d6}', '\u{3f0}', '\u{3f1}', '\u{3f5}',
    '\u{1c80}', '\u{1c81}', '\u{1c82}', '\u{1c83}', '\u{1c84}', '\u{1c85}', '\u{1c86}', '\u{1c87}',
    '\u{1c88}', '\u{1e9b}', '\u{1fbe}',
];

/// What lies on one side of a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// The start or end of the line.
    Edge,
    Word,
    Other,
    /// A stray byte that is a letter in Latin-1: to grep, a word character except under `-w`.
    StrayLetter,
    /// Part of a character that has not been decoded.
    Unknown,
}

impl Side {
    pub const ALL: [Self; 5] =
        [Self::Edge, Self::Word, Self::Other, Self::StrayLetter, Self::Unknown];
}

/// How bytes are read as characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Locale {
    C,
    Utf8,
}

impl Locale {
    /// The last symbol that is a character.
    pub fn last_char(self) -> Symbol {
        match self {
            Self::C => 0xff,
            Self::Utf8 => char::MAX.into(),
        }
    }

    /// The symbol that starts at `at`, which must be inside `text`, and its length.
    #[inline(always)]
    pub fn symbol_at(self, text: &[u8], at: usize) -> (Symbol, usize) {
        match text[at] {
            byte if byte.is_ascii() || self == Self::C => (byte.into(), 1),
            byte => decode(&text[at..]).unwrap_or((STRAY + Symbol::from(byte), 1)),
        }
    }

    /// The symbol that ends at `at`, which must not be 0, and its length.
    #[inline]
    pub fn symbol_before(self, text: &[u8], at: usize) -> (Symbol, usize) {
        match text[at - 1] {
            byte if byte.is_ascii() || self == Self::C => (byte.into(), 1),
            byte => (2..=at.min(4))
                .find(|len| !is_continuation(text[at - len]))
                .and_then(|len| decode(&text[at - len..at]).filter(|found| found.1 == len))
                .unwrap_or((STRAY + Symbol::from(byte), 1)),
        }
    }

    /// How `symbol` counts at a word edge.
    pub fn side(self, symbol: Symbol) -> Side {
        match u8::try_from(symbol) {
            Ok(b'0'..=b'9' | b'A'..=b'Z' | b'_' | b'a'..=b'z') => Side::Word,
            Ok(byte) if byte.is_ascii() || self == Self::C => Side::Other,
            _ if !Class::Alpha.has_wide(symbol % STRAY) => Side::Other,
            _ if symbol < STRAY => Side::Word,
            _ => Side::StrayLetter,
        }
    }

    pub fn side_before(self, line: &[u8], at: usize) -> Side {
        if at == 0 { Side::Edge } else { self.side(self.symbol_before(line, at).0) }
    }

    pub fn side_after(self, line: &[u8], at: usize) -> Side {
        if at == line.len() { Side::Edge } else { self.side(self.symbol_at(line, at).0) }
    }

    /// Whether `span` has no word character on either side, as `-w` asks.
    pub fn stands_alone(self, line: &[u8], span: &Range<usize>) -> bool {
        self.side_before(line, span.start) != Side::Word
            && self.side_after(line, span.end) != Side::Word
    }

    /// The one-character upper case. Two characters match under `-i` if they share it.
    pub fn upper(self, symbol: Symbol) -> Symbol {
        match symbol {
            0x61..=0x7a => symbol - 0x20,
            _ if symbol < 0x80 || self == Self::C => symbol,
            // The scripts of East Asia have no case, and the table is slow to say so.
            0x2e00..0xa640 | 0xac00..0xfb00 => symbol,
            // Greek letters with a subscript iota have two upper cases; std gives the longer.
            0x1f80..=0x1faf => symbol | 8,
            0x1fb3 | 0x1fc3 | 0x1ff3 => symbol + 9,
            _ => char::from_u32(symbol).and_then(|c| only(c.to_uppercase())).unwrap_or(symbol),
        }
    }

    /// Every symbol that matches `symbol` under `-i`; some may come twice.
    pub fn cases(self, symbol: Symbol) -> impl Iterator<Item = Symbol> {
        let upper = self.upper(symbol);
        let lower = char::from_u32(upper).and_then(|c| only(c.to_lowercase()));
        let second_forms = &SECOND_FORMS[..match (self, upper) {
            (Self::C, _) => 0,
            (_, ..0x80) => 3,
            _ => SECOND_FORMS.len(),
        }];
        [symbol, upper]
            .into_iter()
            .chain(lower)
            .chain(second_forms.iter().map(|&c| c.into()))
            .filter(move |&other| self.upper(other) == upper)
    }

    /// The characters from `first` to `last` that have another case in UTF-8.
    pub fn cased_within(first: Symbol, last: Symbol) -> &'static [Symbol] {
        static CASED: LazyLock<Vec<Symbol>> = LazyLock::new(|| {
            // Case is confined to the first two planes.
            let pairs = (0..0x2_0000).map(|symbol| [symbol, Locale::Utf8.upper(symbol)]);
            let mut cased: Vec<_> = pairs.filter(|pair| pair[0] != pair[1]).flatten().collect();
            cased.sort_unstable();
            cased.dedup();
            cased
        });
        let index = |symbol| CASED.partition_point(|&cased| cased < symbol);
        &CASED[index(first)..index(last + 1)]
    }

    /// Appends the bytes of `symbol`.
    pub fn encode(self, symbol: Symbol, out: &mut Vec<u8>) {
        match char::from_u32(symbol) {
            Some(c) if self == Self::Utf8 => {
                out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            }
            _ => out.push(symbol as u8),
        }
    }

    /// Appends `text` in upper case.
    pub fn fold(self, text: &[u8], out: &mut Vec<u8>) {
        if self == Self::C || text.is_ascii() {
            return out.extend(text.iter().map(u8::to_ascii_uppercase));
        }
        let mut at = 0;
        while at < text.len() {
            let (symbol, len) = self.symbol_at(text, at);
            self.encode(self.upper(symbol), out);
            at += len;
        }
    }
}

/// Whether `byte` is a word character in every locale.
#[inline(always)]
pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

fn only(mut chars: impl ExactSizeIterator<Item = char>) -> Option<Symbol> {
    if chars.len() == 1 { chars.next().map(Symbol::from) } else { None }
}

fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// The character of two to four bytes that `text` starts with.
#[inline(always)]
fn decode(text: &[u8]) -> Option<(Symbol, usize)> {
    let join =
        |high: u32, byte: u8| is_continuation(byte).then_some(high << 6 | u32::from(byte & 0x3f));
    let (code, len, least) = match *text {
        [a @ 0xe0..=0xef, b, c, ..] => (join(join(u32::from(a & 0xf), b)?, c)?, 3, 0x800),
        [a @ 0xc0..=0xdf, b, ..] => (join(u32::from(a & 0x1f), b)?, 2, 0x80),
        [a @ 0xf0..=0xf7, b, c, d, ..] => {
            (join(join(join(u32::from(a & 7), b)?, c)?, d)?, 4, 0x1_0000)
        }
        _ => return None,
    };
    (code >= least && char::from_u32(code).is_some()).then_some((code, len))
}

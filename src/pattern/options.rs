//! What a pattern means.

use super::locale::Locale;

/// The language that patterns are written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// GNU basic regular expressions, as `grep -G`.
    #[default]
    Basic,
    /// GNU extended regular expressions, as `grep -E`.
    Extended,
    /// Fixed strings, as `grep -F`.
    Fixed,
    /// Perl-compatible regular expressions, as `grep -P`. Needs the feature `perl`.
    Perl,
}

/// Which lines a [`Query`](crate::Query) selects. Start from `default()` and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueryOptions {
    /// The language of the patterns.
    pub syntax: Syntax,
    /// Ignore case, as `grep -i`.
    pub ignore_case: bool,
    /// Match only whole words, as `grep -w`.
    pub word: bool,
    /// Match only whole lines, as `grep -x`.
    pub whole_line: bool,
    /// Select the lines that do not match, as `grep -v`.
    pub invert: bool,
    /// Characters are UTF-8 (the default); otherwise they are bytes, as in the C locale.
    pub utf8: bool,
    /// Lines end with NUL instead of a newline, as `grep -z`.
    pub null_data: bool,
    /// A carriage return at the end of a line is part of the line's end, and never matched.
    pub crlf: bool,
}

impl Default for QueryOptions {
    fn default() -> Self {
        Self {
            syntax: Syntax::Basic,
            ignore_case: false,
            word: false,
            whole_line: false,
            invert: false,
            utf8: true,
            null_data: false,
            crlf: false,
        }
    }
}

impl QueryOptions {
    /// The byte that ends a line.
    pub(crate) fn terminator(&self) -> u8 {
        if self.null_data { 0 } else { b'\n' }
    }

    pub(super) fn locale(&self) -> Locale {
        if self.utf8 { Locale::Utf8 } else { Locale::C }
    }

    /// The part of `line` that patterns see.
    #[inline]
    pub(super) fn visible<'a>(&self, line: &'a [u8]) -> &'a [u8] {
        if self.crlf { line.strip_suffix(b"\r").unwrap_or(line) } else { line }
    }
}

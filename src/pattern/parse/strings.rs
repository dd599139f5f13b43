//! Patterns that are only strings, whatever their syntax.

use crate::pattern::locale::Locale;
use crate::pattern::set::Sets;
use crate::pattern::tree::{Node, Tree};
use crate::pattern::{QueryOptions, Syntax};

/// Strings, stored end to end.
#[derive(Debug, Default)]
pub(in crate::pattern) struct StringList {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl<'a> FromIterator<&'a [u8]> for StringList {
    fn from_iter<I: IntoIterator<Item = &'a [u8]>>(strings: I) -> Self {
        let mut list = Self::default();
        for string in strings {
            list.bytes.extend_from_slice(string);
            list.ends.push(list.bytes.len());
        }
        list
    }
}

impl StringList {
    /// The strings that `patterns` stand for, or `None` if any needs the parser.
    pub fn parse<'a>(
        patterns: impl Iterator<Item = &'a [u8]>,
        options: &QueryOptions,
    ) -> Option<Self> {
        let mut list = Self::default();
        for pattern in patterns {
            match options.syntax {
                Syntax::Fixed => list.bytes.extend_from_slice(pattern),
                Syntax::Basic => list.unescape(pattern, false)?,
                Syntax::Extended => list.unescape(pattern, true)?,
                Syntax::Perl => return None,
            }
            list.ends.push(list.bytes.len());
        }
        Some(list)
    }

    fn unescape(&mut self, pattern: &[u8], extended: bool) -> Option<()> {
        let mut bytes = pattern.iter().copied();
        while let Some(byte) = bytes.next() {
            let escaped = byte == b'\\';
            match if escaped { bytes.next()? } else { byte } {
                b'|' if escaped != extended => self.ends.push(self.bytes.len()),
                b'(' | b')' | b'{' | b'+' | b'?' if escaped != extended => return None,
                b'.' | b'[' | b'*' | b'^' | b'$' if !escaped => return None,
                b'<' | b'>' | b'`' | b'\'' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | 0x80..
                    if escaped =>
                {
                    return None;
                }
                byte => self.bytes.push(byte),
            }
        }
        Some(())
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The length of all the strings together.
    pub fn total_len(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn is_utf8(&self) -> bool {
        self.iter().all(|string| str::from_utf8(string).is_ok())
    }

    /// The strings in upper case.
    pub fn folded(&self, locale: Locale) -> Self {
        let mut list = Self::default();
        for string in self.iter() {
            locale.fold(string, &mut list.bytes);
            list.ends.push(list.bytes.len());
        }
        list
    }

    pub fn to_tree(&self, options: &QueryOptions) -> Tree {
        let mut sets = Sets::new(options.locale());
        let root = Node::choice(self.iter().map(|string| Node::string(string, options, &mut sets)));
        Tree::new(root.bounded(options), sets)
    }
}

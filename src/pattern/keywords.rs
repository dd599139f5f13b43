//! A list of strings that is too long for an automaton, cut down to what can be lifted.
//!
//! Under `-w` or `-x`, each word of a string is a whole word of any line that the string matches. So
//! one of them, its *keyword*, can stand for the string, and a line without a keyword cannot match.
//! Here a word is a run of ASCII letters, digits and underscores. Words are compared by a hash that
//! follows from those of their parts, and in which all digits are alike, so that the hash of a word
//! with a field of digits in it needs no value.
//!
//! A number or an address has no word that tells it apart. Such strings get a small automaton that
//! finds candidates: a few as they are, and the many by their *outline*, such as `0.0.0.0`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::QueryOptions;
use super::automaton::{self, LineAutomaton};
use super::filter::Filter;
use super::locale::is_word_byte;
use super::parse::StringList;
use super::set::{CharSet, Sets};
use super::tree::{Node, Tree};

/// A word with fewer letters than this is too common to stand for a longer string.
const MIN_LETTERS: usize = 3;
/// The automaton takes at most this many bytes of outlines, and as many of strings as they are.
const MAX_AUTOMATON_LEN: usize = 96;
/// An outline does not count the digits of a run beyond this many.
const MAX_COUNTED_DIGITS: u32 = 8;

/// The keywords of a list, and the automaton for the strings that have none.
#[derive(Debug)]
pub(crate) struct Keywords {
    /// A line that has no keyword, and that this automaton misses, does not match.
    pub automaton: LineAutomaton,
    filter: Filter,
    hashes: FxHashSet<u32>,
    roles: [Role; 256],
}

/// What one byte of a text is to the words in it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    /// It is part of a word, and adds this to its hash.
    Part(u32),
    /// It ends any word before it.
    Edge,
    /// It may begin a character that matches an ASCII letter, so its line has to be checked.
    Unknown,
}

impl Role {
    fn of(byte: u8, options: &QueryOptions) -> Self {
        match if options.ignore_case { byte.to_ascii_uppercase() } else { byte } {
            byte if is_word_byte(byte) => Self::Part(blurred(byte).into()),
            // These begin U+0131 and U+017F, whose upper cases are `I` and `S`.
            0xc4 | 0xc5 if options.ignore_case && options.utf8 => Self::Unknown,
            _ => Self::Edge,
        }
    }
}

/// `byte`, or `0` for any digit.
fn blurred(byte: u8) -> u8 {
    if byte.is_ascii_digit() { b'0' } else { byte }
}

impl Keywords {
    /// A word's hash is that of all but its last byte times this, plus that byte's part.
    pub const BASE: u32 = 0x9e37_79b1;
    /// Counts as the hash of a keyword, whatever the list.
    pub const ALWAYS: u32 = u32::MAX;

    /// `None` if matches need not be whole words, or if too many strings have no keyword.
    pub(super) fn new(list: &StringList, options: &QueryOptions) -> Option<Self> {
        // Under `-i` a stray byte is sought in the upper case of a line; no tree says that.
        let has_strays = options.ignore_case && options.utf8 && !list.is_utf8();
        if !(options.word || options.whole_line) || has_strays {
            return None;
        }
        let folded = options.ignore_case.then(|| list.folded(options.locale()));
        let mut hashes = FxHashSet::with_capacity_and_hasher(list.len() + 1, Default::default());
        let mut outlines = Outlines::default();
        for (string, seen) in list.iter().zip(folded.as_ref().unwrap_or(list).iter()) {
            match keyword(seen) {
                Some(word) => drop(hashes.insert(hash(word))),
                None => outlines.add(string)?,
            }
        }
        hashes.insert(Self::ALWAYS);
        let built = automaton::build(&outlines.into_tree(options), None, options).ok()?;
        let mut filter = Filter::new(hashes.len());
        hashes.iter().for_each(|&hash| filter.insert(hash.into()));
        let roles = std::array::from_fn(|byte| Role::of(byte as u8, options));
        Some(Self { automaton: built.automaton, filter, hashes, roles })
    }

    #[inline]
    pub fn role(&self, byte: u8) -> Role {
        self.roles[usize::from(byte)]
    }

    /// Whether `text`, which is ASCII and has an edge on each side, holds a keyword.
    pub fn are_in(&self, text: &[u8]) -> bool {
        let mut hash = 0u32;
        for &byte in text {
            hash = match self.role(byte) {
                Role::Part(part) => hash.wrapping_mul(Self::BASE).wrapping_add(part),
                _ if self.has(hash) => return true,
                _ => 0,
            };
        }
        self.has(hash)
    }

    /// Whether `hash` may be that of a keyword. This is quick, and mostly says no.
    #[inline(always)]
    pub fn may_have(&self, hash: u32) -> bool {
        self.filter.may_hold(hash.into())
    }

    /// Whether `hash` is that of a keyword.
    #[inline]
    pub fn has(&self, hash: u32) -> bool {
        self.may_have(hash) && self.hashes.contains(&hash)
    }
}

fn hash(word: &[u8]) -> u32 {
    word.iter()
        .fold(0, |hash, &byte| hash.wrapping_mul(Keywords::BASE).wrapping_add(blurred(byte).into()))
}

/// The word of `string` with the most letters, unless it is likely to be in many other lines.
fn keyword(string: &[u8]) -> Option<&[u8]> {
    let letters = |word: &[u8]| word.iter().filter(|byte| byte.is_ascii_alphabetic()).count();
    let words = string.split(|&byte| !is_word_byte(byte)).map(|word| (letters(word), word));
    let (letters, word) = words.max_by_key(|word| word.0)?;
    (letters >= MIN_LETTERS || letters == string.len().max(1)).then_some(word)
}

/// Strings, grouped by what is left of them when each run of digits is one `0`.
#[derive(Default)]
struct Outlines<'a> {
    groups: FxHashMap<Vec<u8>, Vec<&'a [u8]>>,
    /// The length of all the outlines together.
    len: usize,
    outline: Vec<u8>,
}

/// The parts of `string`, which are its runs of digits and what lies between them.
fn runs(string: &[u8]) -> impl Iterator<Item = &[u8]> {
    string.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
}

impl<'a> Outlines<'a> {
    /// `None` if the outlines have become too long.
    fn add(&mut self, string: &'a [u8]) -> Option<()> {
        self.outline.clear();
        self.outline.extend(string.iter().copied().map(blurred));
        self.outline.dedup_by(|a, b| *a == b'0' && *b == b'0');
        if let Some(group) = self.groups.get_mut(&self.outline) {
            group.push(string);
        } else {
            self.len += self.outline.len();
            self.groups.insert(self.outline.clone(), vec![string]);
        }
        (self.len <= MAX_AUTOMATON_LEN).then_some(())
    }

    /// An expression that finds a candidate wherever one of the strings matches.
    fn into_tree(self, options: &QueryOptions) -> Tree {
        let total_len = |group: &[&[u8]]| group.iter().map(|string| string.len()).sum::<usize>();
        let mut groups: Vec<_> = self.groups.into_values().collect();
        groups.sort_by_cached_key(|group| (total_len(group), group[0]));
        let mut sets = Sets::new(options.locale());
        let mut branches = Vec::new();
        let mut len = 0;
        for group in groups {
            len += total_len(&group);
            if len <= MAX_AUTOMATON_LEN {
                branches
                    .extend(group.iter().map(|string| Node::string(string, options, &mut sets)));
            } else {
                branches.push(outline(&group, options, &mut sets));
            }
        }
        Tree::new(Node::concat([Node::Doubt, Node::choice(branches).bounded(options)]), sets)
    }
}

/// An expression for all the strings of a `group`, which differ only in their runs of digits.
fn outline(group: &[&[u8]], options: &QueryOptions, sets: &mut Sets) -> Node {
    let mut lens: Vec<_> = runs(group[0]).map(|_| (u32::MAX, 0)).collect();
    for string in group {
        for ((least, most), run) in lens.iter_mut().zip(runs(string)) {
            *least = (run.len() as u32).min(*least);
            *most = (run.len() as u32).max(*most);
        }
    }
    let digit = Node::Set(sets.intern(CharSet::of([(b'0'.into(), b'9'.into())])));
    Node::concat(runs(group[0]).zip(lens).map(|(run, (least, most))| {
        if !run[0].is_ascii_digit() {
            return Node::string(run, options, sets);
        }
        let most = (most <= MAX_COUNTED_DIGITS).then_some(most);
        digit.clone().repeat(least.min(MAX_COUNTED_DIGITS), most)
    }))
}

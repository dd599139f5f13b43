//! Fixed strings, from one to millions.

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind, Input, MatchKind, packed};
use memchr::memmem;

use super::hashed::Hashed;
use super::lines::{EachSpan, LineSearch};
use crate::pattern::QueryOptions;
use crate::pattern::error::{Failure, Result};
use crate::pattern::locale::Locale;
use crate::pattern::parse::StringList;

/// The most strings that the vector search takes.
const FEW: usize = 64;
/// Strings shorter than this are too common for hashing to filter well.
const SHORT: usize = 4;
/// A list with short strings gets a DFA, unless it has more bytes than this.
const MAX_DFA_LEN: usize = 1 << 15;
/// The most bytes of strings, each counted with one for its end.
const MAX_LEN: usize = 1 << 28;

#[derive(Debug)]
pub(in crate::pattern) struct Strings {
    pub list: StringList,
    options: QueryOptions,
    tables: OnceLock<Tables>,
}

/// Under `-i` these hold the strings in upper case, and each line is put in upper case too.
#[derive(Debug)]
struct Tables {
    has_empty: bool,
    /// For the strings that are not empty.
    finder: Finder,
}

#[derive(Debug)]
enum Finder {
    Nothing,
    One(Box<memmem::Finder<'static>>),
    Few(packed::Searcher),
    Dfa(AhoCorasick),
    Hashed(Hashed),
}

impl Strings {
    pub fn new(list: StringList, options: &QueryOptions) -> Result<Self> {
        if list.total_len() + list.len() > MAX_LEN {
            return Err(Failure::Limit { what: "the size of the patterns", limit: MAX_LEN as u64 });
        }
        Ok(Self { list, options: options.clone(), tables: OnceLock::new() })
    }

    /// Whether the engine for regular expressions is quicker: it ignores case without copying text.
    pub fn is_better_as_regex(&self) -> bool {
        self.options.ignore_case && self.list.len() <= FEW && self.list.total_len() <= 1 << 11
    }

    fn search(&self) -> Search<'_> {
        let tables = self.tables.get_or_init(|| match self.options.ignore_case {
            true => Tables::new(&self.list.folded(self.options.locale()), &self.options),
            false => Tables::new(&self.list, &self.options),
        });
        let options = &self.options;
        let looks_up_lines = options.whole_line && matches!(tables.finder, Finder::Hashed(_));
        let skips = !(options.ignore_case || tables.has_empty || looks_up_lines);
        Search { tables, options, skips, folded: Vec::new() }
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        Ok(self.search().matches_from(line, 0))
    }

    pub fn matching_lines(
        &self,
        text: &[u8],
        found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        self.search().run(text, &self.options, found)
    }

    pub fn each_span(&self, line: &[u8], start: usize, each: &mut impl EachSpan) {
        let Search { tables, options, mut folded, .. } = self.search();
        let seen = in_case(line, options, &mut folded);
        let lengths_differ = options.ignore_case && options.utf8 && !line.is_ascii();
        let mut offsets =
            lengths_differ.then_some(Offsets { line, folded: seen, at: 0, folded_at: 0 });
        let mut at = offsets.as_mut().map_or(start, |offsets| offsets.fold(start));
        while let Some(mut span) = tables.find(seen, at, options) {
            at = span.end;
            if let Some(offsets) = &mut offsets {
                span = offsets.unfold(span.start)..offsets.unfold(span.end);
            }
            if each(span).is_break() {
                break;
            }
        }
    }
}

/// `line` as the tables expect it.
fn in_case<'a>(line: &'a [u8], options: &QueryOptions, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    if !options.ignore_case {
        return line;
    }
    buffer.clear();
    options.locale().fold(line, buffer);
    buffer
}

/// Translates rising offsets between a line and its upper case, in which a character may have
/// another length. An offset may lie inside a character, where a stray byte has matched.
struct Offsets<'a> {
    line: &'a [u8],
    folded: &'a [u8],
    at: usize,
    folded_at: usize,
}

impl Offsets<'_> {
    fn pass_character(&mut self) {
        self.at += Locale::Utf8.symbol_at(self.line, self.at).1;
        self.folded_at += Locale::Utf8.symbol_at(self.folded, self.folded_at).1;
    }

    /// From an offset in the line to the one in its upper case.
    fn fold(&mut self, offset: usize) -> usize {
        while self.at < offset {
            self.pass_character();
        }
        self.folded_at.saturating_sub(self.at - offset)
    }

    /// From an offset in the upper case to the one in the line.
    fn unfold(&mut self, offset: usize) -> usize {
        while self.folded_at < offset {
            self.pass_character();
        }
        self.at.saturating_sub(self.folded_at - offset)
    }
}

impl Tables {
    fn new(list: &StringList, options: &QueryOptions) -> Self {
        let terminator = options.terminator();
        let possible = |string: &&[u8]| !string.is_empty() && !string.contains(&terminator);
        let strings: Vec<_> = list.iter().filter(possible).collect();
        Self {
            has_empty: list.iter().any(<[u8]>::is_empty),
            finder: Finder::new(&strings, options),
        }
    }

    /// The leftmost-longest match from `at` on that is not empty.
    fn find(&self, line: &[u8], mut at: usize, options: &QueryOptions) -> Option<Range<usize>> {
        if options.whole_line {
            let whole = 0..line.len();
            let matches = match &self.finder {
                _ if at > 0 => false,
                Finder::Hashed(hashed) => hashed.longest(line) == Some(line.len()),
                finder => finder.find(line, 0).as_ref() == Some(&whole),
            };
            return matches.then_some(whole);
        }
        let locale = options.locale();
        loop {
            let mut span = self.finder.find(line, at)?;
            at = span.start + 1;
            // A shorter string at the same place may be a word where the longest is not.
            while span.start < at {
                if !options.word || locale.stands_alone(line, &span) {
                    return Some(span);
                }
                span = match self.finder {
                    Finder::One(_) => break,
                    _ => self.finder.find(&line[..span.end - 1], span.start).unwrap_or(at..at),
                };
            }
        }
    }
}

impl Finder {
    fn new(strings: &[&[u8]], options: &QueryOptions) -> Self {
        let vector = || {
            let mut config = packed::Config::new();
            config.match_kind(packed::MatchKind::LeftmostLongest).builder().extend(strings).build()
        };
        let dfa = || {
            let mut builder = AhoCorasick::builder();
            builder.match_kind(MatchKind::LeftmostLongest).kind(Some(AhoCorasickKind::DFA));
            builder.build(strings).ok()
        };
        let lens = strings.iter().map(|string| string.len());
        let suits_dfa = !options.whole_line
            && lens.clone().any(|len| len < SHORT)
            && lens.sum::<usize>() <= MAX_DFA_LEN;
        match strings {
            [] => Self::Nothing,
            [one] => Self::One(Box::new(memmem::Finder::new(one).into_owned())),
            _ if strings.len() <= FEW
                && let Some(searcher) = vector() =>
            {
                Self::Few(searcher)
            }
            _ if suits_dfa && let Some(automaton) = dfa() => Self::Dfa(automaton),
            _ => Self::Hashed(Hashed::new(strings)),
        }
    }

    /// The leftmost-longest string from `at` on.
    #[inline]
    fn find(&self, text: &[u8], at: usize) -> Option<Range<usize>> {
        match self {
            Self::Nothing => None,
            Self::Hashed(hashed) => hashed.find(text, at),
            Self::One(finder) => {
                finder.find(&text[at..]).map(|len| at + len..at + len + finder.needle().len())
            }
            Self::Few(searcher) => {
                searcher.find_in(text, (at..text.len()).into()).map(|found| found.range())
            }
            Self::Dfa(automaton) => {
                automaton.find(Input::new(text).range(at..)).map(|found| found.range())
            }
        }
    }
}

struct Search<'a> {
    tables: &'a Tables,
    options: &'a QueryOptions,
    /// Whether the finder can run over many lines at once.
    skips: bool,
    folded: Vec<u8>,
}

impl Search<'_> {
    fn matches_from(&mut self, line: &[u8], at: usize) -> bool {
        let seen = in_case(line, self.options, &mut self.folded);
        self.tables.has_empty && matches_empty(line, self.options)
            || self.tables.find(seen, at, self.options).is_some()
    }
}

/// Whether the empty string matches in `line`.
fn matches_empty(line: &[u8], options: &QueryOptions) -> bool {
    if options.whole_line {
        return line.is_empty();
    }
    let (locale, mut at) = (options.locale(), 0);
    while options.word && !locale.stands_alone(line, &(at..at)) {
        if at == line.len() {
            return false;
        }
        at += locale.symbol_at(line, at).1;
    }
    true
}

impl LineSearch for Search<'_> {
    #[inline]
    fn candidate(&mut self, text: &[u8], at: usize) -> Option<usize> {
        if self.skips { self.tables.finder.find(text, at).map(|span| span.start) } else { Some(at) }
    }

    #[inline]
    fn confirm(&mut self, line: &[u8], at: usize) -> Result<bool> {
        let QueryOptions { word, whole_line, crlf, .. } = *self.options;
        Ok(self.skips && !(word || whole_line || crlf) || self.matches_from(line, at))
    }
}

//! Fixed strings, from one to millions.

use std::ops::Range;
use std::sync::OnceLock;

use aho_corasick::{AhoCorasick, AhoCorasickKind, Input, MatchKind, packed};
use memchr::memmem;
use rustc_hash::FxHashSet;

use super::hashed::Hashed;
use super::lines::{EachSpan, LineSearch};
use super::sieve::{Sieve, Sifting};
use crate::kernel::Kernel;
use crate::pattern::QueryOptions;
use crate::pattern::error::{Failure, Result};
use crate::pattern::locale::{Locale, is_word_byte};
use crate::pattern::parse::StringList;

/// The most strings that the vector search takes.
const FEW: usize = 64;
/// Strings shorter than this are too common for hashing to filter well.
const SHORT: usize = 4;
/// A list with short strings that may match anywhere gets a DFA, unless it has more bytes than this.
const MAX_DFA_LEN: usize = 1 << 15;
/// This many bytes of matching lines are no sign yet that most of a text matches.
const DENSE_SLACK: usize = 1 << 12;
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
    /// Narrows a text of many lines down for a finder that hashes.
    sieve: Option<Sieve>,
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

    /// Whether building a line automaton is bound to be given up, after taking as long as a search.
    /// It would have a state for each prefix of a string, and there is no small part that every
    /// match has.
    pub fn is_too_varied(&self) -> bool {
        /// An automaton with more states than this costs more to build and lift than it saves.
        const MAX_PREFIXES: usize = 512;
        if self.list.len() <= FEW {
            return false;
        }
        let mut prefixes = FxHashSet::default();
        self.list.iter().any(|string| {
            prefixes.extend((1..=string.len().min(MAX_PREFIXES + 1)).map(|len| &string[..len]));
            prefixes.len() > MAX_PREFIXES
        })
    }

    fn search(&self) -> Search<'_> {
        let tables = self.tables.get_or_init(|| match self.options.ignore_case {
            true => Tables::new(&self.list.folded(self.options.locale()), &self.options),
            false => Tables::new(&self.list, &self.options),
        });
        let options = &self.options;
        let looks_up_starts =
            (options.whole_line || options.word) && matches!(tables.finder, Finder::Hashed(_));
        let skips = !(options.ignore_case || tables.has_empty || looks_up_starts);
        Search { tables, options, skips, folded: Vec::new() }
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool> {
        Ok(self.search().matches_from(line, 0))
    }

    pub fn matching_lines(
        &self,
        kernel: Kernel,
        text: &[u8],
        found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        let mut search = self.search();
        match (&search.tables.sieve, &search.tables.finder) {
            (Some(sieve), Finder::Hashed(hashed)) if !folds_into_ascii(text, &self.options) => {
                let sifting = Sifting::new(sieve, kernel);
                SiftedSearch { search, hashed, sifting, matched: 0 }.run(text, &self.options, found)
            }
            _ => search.run(text, &self.options, found),
        }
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

/// Whether `text` has a character beyond ASCII that matches an ASCII letter, which a sieve would miss.
fn folds_into_ascii(text: &[u8], options: &QueryOptions) -> bool {
    let is_in_text = |letter: &&str| memmem::find(text, letter.as_bytes()).is_some();
    options.ignore_case && options.utf8 && ["\u{131}", "\u{17f}"].iter().any(is_in_text)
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
        let has_empty = list.iter().any(<[u8]>::is_empty);
        let finder = Finder::new(&strings, options);
        // A sieve knows the cases of ASCII letters only.
        let has_other_cases =
            options.ignore_case && options.utf8 && !strings.iter().all(|string| string.is_ascii());
        let sifts = matches!(finder, Finder::Hashed(_)) && !has_empty && !has_other_cases;
        Self { has_empty, finder, sieve: sifts.then(|| Sieve::new(&strings, options)).flatten() }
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
        if let (Finder::Hashed(hashed), true) = (&self.finder, options.word) {
            return find_word(hashed, line, at, locale);
        }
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

/// The leftmost-longest string from `at` on that stands alone. None is sought inside an ASCII word.
fn find_word(hashed: &Hashed, line: &[u8], at: usize, locale: Locale) -> Option<Range<usize>> {
    let mut starts = (at..line.len()).filter(|&start| start == 0 || !is_word_byte(line[start - 1]));
    starts.find_map(|start| {
        let mut end = line.len();
        loop {
            let span = start..start + hashed.longest(&line[start..end])?;
            if locale.stands_alone(line, &span) {
                return Some(span);
            }
            end = span.end - 1;
        }
    })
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
        let suits_dfa = !(options.whole_line || options.word)
            && lens.clone().any(|len| len < SHORT)
            && lens.sum::<usize>() <= MAX_DFA_LEN;
        match strings {
            [] => Self::Nothing,
            [one] => Self::One(Box::new(memmem::Finder::new(one).into_owned())),
            _ => {
                let few = (strings.len() <= FEW).then(vector).flatten().map(Self::Few);
                few.or_else(|| suits_dfa.then(dfa).flatten().map(Self::Dfa))
                    .unwrap_or_else(|| Self::Hashed(Hashed::new(strings)))
            }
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

/// A search that looks only at the places that pass a sieve.
struct SiftedSearch<'a> {
    search: Search<'a>,
    hashed: &'a Hashed,
    sifting: Sifting<'a>,
    /// The bytes in the lines that have matched so far.
    matched: usize,
}

impl LineSearch for SiftedSearch<'_> {
    #[inline]
    fn candidate(&mut self, text: &[u8], mut at: usize) -> Option<usize> {
        // The sieve reads all of a line, which is wasted on one that has an early match.
        let QueryOptions { word, whole_line, .. } = *self.search.options;
        let dense_len = if word || whole_line { at - at / 8 } else { at / 3 };
        if self.matched > dense_len + DENSE_SLACK {
            return self.search.candidate(text, at);
        }
        loop {
            let place = self.sifting.next(text, at)?;
            if self.search.options.ignore_case || self.hashed.longest(&text[place..]).is_some() {
                return Some(place);
            }
            at = place + 1;
        }
    }

    #[inline]
    fn confirm(&mut self, line: &[u8], at: usize) -> Result<bool> {
        // An offset in a line is not one in its upper case.
        let matches =
            self.search.confirm(line, if self.search.options.ignore_case { 0 } else { at })?;
        self.matched += if matches { line.len() } else { 0 };
        Ok(matches)
    }
}

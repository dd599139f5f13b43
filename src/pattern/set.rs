//! The sets of characters that places in a pattern accept.

use rustc_hash::FxHashMap;

use super::class::{Class, Interval, Symbol, covers};
use super::locale::{Locale, STRAY};

/// The characters that one place in a pattern accepts. It never holds a stray byte.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct CharSet {
    /// Sorted and apart, once the set is in [`Sets`].
    listed: Vec<Interval>,
    classes: Vec<Class>,
    /// Only a set with `classes` needs this; any other is complemented in place.
    negated: bool,
    /// One bit for each member in ASCII, once the set is in [`Sets`].
    ascii_bits: u128,
}

impl CharSet {
    pub fn of(intervals: impl IntoIterator<Item = Interval>) -> Self {
        Self { listed: intervals.into_iter().collect(), ..Self::default() }
    }

    pub fn add(&mut self, first: Symbol, last: Symbol) {
        self.listed.push((first, last));
    }

    /// Adds the class that `[:name:]` names; false if there is none.
    pub fn add_class(&mut self, name: &[u8], locale: Locale) -> bool {
        const BLANKS: [Interval; 5] = [
            (0x1680, 0x1680),
            (0x2000, 0x2006),
            (0x2008, 0x200a),
            (0x205f, 0x205f),
            (0x3000, 0x3000),
        ];
        const SEPARATORS: Interval = (0x2028, 0x2029);
        // Pairs of bytes, each the ends of a range.
        let (ascii, class): (&[u8], _) = match name {
            b"alpha" => (b"AZaz", Some(Class::Alpha)),
            b"alnum" => (b"09AZaz", Some(Class::Alpha)),
            b"upper" => (b"AZ", Some(Class::Upper)),
            b"lower" => (b"az", Some(Class::Lower)),
            b"punct" => (b"!/:@[`{~", Some(Class::Punct)),
            b"graph" => (b"!~", Some(Class::Graph)),
            b"print" => (b" ~", Some(Class::Print)),
            b"digit" => (b"09", None),
            b"xdigit" => (b"09AFaf", None),
            b"space" => (b"\t\r  ", None),
            b"blank" => (b"\t\t  ", None),
            b"cntrl" => (b"\0\x1f\x7f\x7f", None),
            _ => return false,
        };
        self.listed.extend(ascii.chunks(2).map(|ends| (ends[0].into(), ends[1].into())));
        if locale == Locale::Utf8 {
            self.classes.extend(class.filter(|class| !self.classes.contains(class)));
            match name {
                b"space" => self.listed.extend(BLANKS.into_iter().chain([SEPARATORS])),
                b"blank" => self.listed.extend(BLANKS),
                b"cntrl" => self.listed.extend([(0x80, 0x9f), SEPARATORS]),
                _ => {}
            }
        }
        true
    }

    /// The complement, to which nothing may be added.
    pub fn negate(mut self, locale: Locale) -> Self {
        tidy(&mut self.listed);
        if self.classes.is_empty() {
            self.listed = complement(&self.listed, locale.last_char());
        } else {
            self.negated = true;
        }
        self
    }

    #[inline]
    pub fn contains(&self, symbol: Symbol) -> bool {
        if symbol < 0x80 {
            return self.ascii_bits >> symbol & 1 == 1;
        }
        let in_class = || self.classes.iter().any(|class| class.has_wide(symbol));
        let inside = covers(&self.listed, symbol) || in_class();
        symbol < STRAY && inside != self.negated
    }

    /// The members, unless that takes Unicode's tables.
    pub fn listed(&self) -> Option<&[Interval]> {
        self.classes.is_empty().then_some(&self.listed)
    }

    /// The members in ASCII.
    pub fn ascii(&self) -> Vec<Interval> {
        let ascii = self.listed.iter().take_while(|interval| interval.0 < 0x80);
        let ascii: Vec<_> = ascii.map(|&(first, last)| (first, last.min(0x7f))).collect();
        if self.negated { complement(&ascii, 0x7f) } else { ascii }
    }

    /// Intervals such that symbols on which they agree are all in the set or all outside it.
    pub fn outline(&self) -> Vec<Interval> {
        let mut all = self.listed.clone();
        all.extend(self.classes.iter().flat_map(|class| class.wide()));
        tidy(&mut all);
        all
    }
}

/// Sorts the intervals, and joins those that touch.
fn tidy(intervals: &mut Vec<Interval>) {
    intervals.sort_unstable();
    intervals.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1 + 1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
}

fn complement(intervals: &[Interval], last: Symbol) -> Vec<Interval> {
    let starts = [0].into_iter().chain(intervals.iter().map(|interval| interval.1 + 1));
    let ends = intervals.iter().map(|interval| interval.0).chain([last + 1]);
    starts
        .zip(ends)
        .filter(|(start, end)| start < end)
        .map(|(start, end)| (start, end - 1))
        .collect()
}

/// The part of `interval` that is characters: surrogates are not.
pub(super) fn as_chars((first, last): Interval) -> Option<(char, char)> {
    let first = char::from_u32(first).unwrap_or('\u{e000}');
    let last = char::from_u32(last).unwrap_or('\u{d7ff}');
    (first <= last).then_some((first, last))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SetId(u32);

impl SetId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The distinct sets of an expression.
#[derive(Debug)]
pub(super) struct Sets {
    pub locale: Locale,
    sets: Vec<CharSet>,
    ids: FxHashMap<CharSet, SetId>,
    /// Long patterns are mostly single characters, which are found here without allocating.
    chars: FxHashMap<(Symbol, bool), SetId>,
}

impl Sets {
    pub fn new(locale: Locale) -> Self {
        Self { locale, sets: Vec::new(), ids: FxHashMap::default(), chars: FxHashMap::default() }
    }

    pub fn intern(&mut self, mut set: CharSet) -> SetId {
        tidy(&mut set.listed);
        *self.ids.entry(set).or_insert_with_key(|set| {
            let bits = |(first, last): Interval| u128::MAX >> (0x7f - last + first) << first;
            let ascii_bits = set.ascii().into_iter().map(bits).sum();
            self.sets.push(CharSet { ascii_bits, ..set.clone() });
            SetId(self.sets.len() as u32 - 1)
        })
    }

    /// The set of one character, in every case if `ignore_case`.
    pub fn char(&mut self, symbol: Symbol, ignore_case: bool) -> SetId {
        if let Some(&id) = self.chars.get(&(symbol, ignore_case)) {
            return id;
        }
        let id = self.intern(match ignore_case {
            true => CharSet::of(self.locale.cases(symbol).map(|case| (case, case))),
            false => CharSet::of([(symbol, symbol)]),
        });
        self.chars.insert((symbol, ignore_case), id);
        id
    }

    pub fn all(&self) -> &[CharSet] {
        &self.sets
    }
}

impl std::ops::Index<SetId> for Sets {
    type Output = CharSet;

    #[inline]
    fn index(&self, id: SetId) -> &CharSet {
        &self.sets[id.index()]
    }
}

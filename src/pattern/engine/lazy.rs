//! A DFA over characters, whose states are made as the text calls for them.
//!
//! Reading characters and not bytes makes Unicode word edges exact at full speed, and keeps
//! `\w{20}` at twenty states.

use std::hint::select_unpredictable;
use std::sync::Arc;

use memchr::memchr;
use regex_automata::util::pool::{Pool, PoolGuard};
use rustc_hash::FxHashSet;

use crate::pattern::alphabet::Alphabet;
use crate::pattern::locale::{Locale, Side};
use crate::pattern::nfa::{Goal, Nfa};
use crate::pattern::set::Sets;
use crate::pattern::subset::{State, States, Stepper, Verdict};
use crate::pattern::tree::Tree;

/// A transition is the offset of its target's row, with these flags.
type Transition = u32;
/// A match ends before the symbol.
const MATCHED: Transition = 1 << 31;
/// No match ends after the symbol.
const DEAD: Transition = 1 << 30;
const ROW: Transition = DEAD - 1;
const UNKNOWN: Transition = Transition::MAX;

/// After so many bytes in one state, many more are likely to follow.
const LONG_STAY: u32 = if cfg!(test) { 1 } else { 3 };

/// A thread forgets its states when they take this many bytes. Tests make that happen often.
const CACHE_SIZE: usize = if cfg!(test) { 4 << 10 } else { 16 << 20 };

#[derive(Debug)]
pub(super) struct LazyDfa {
    nfa: Nfa,
    sets: Arc<Sets>,
    alphabet: Arc<Alphabet>,
    terminator: u8,
    caches: Pool<Option<Cache>>,
}

#[derive(Debug)]
struct Cache {
    /// A row for each state, with an entry for each letter.
    table: Vec<Transition>,
    states: States,
    /// The row of the initial state, for each [`Side`] that the symbol before the start may have.
    initial: [Transition; Side::ALL.len()],
    size: usize,
    /// How often the states have been forgotten. Rows are numbered anew each time.
    resets: u64,
    stepper: Stepper,
}

impl LazyDfa {
    pub fn new(tree: &Tree, alphabet: &Arc<Alphabet>, terminator: u8, goal: Goal) -> Self {
        Self {
            nfa: Nfa::new(&tree.root, goal),
            sets: Arc::clone(&tree.sets),
            alphabet: Arc::clone(alphabet),
            terminator,
            caches: Pool::new(|| None),
        }
    }

    /// The automaton, with this thread's states.
    pub fn session(&self) -> Session<'_> {
        Session { dfa: self, cache: self.caches.get() }
    }

    #[inline(always)]
    fn letter_at(&self, text: &[u8], at: usize) -> (u32, usize) {
        let (symbol, len) = self.sets.locale.symbol_at(text, at);
        (self.alphabet.letter(symbol), len)
    }

    #[inline(always)]
    fn letter_before(&self, text: &[u8], at: usize) -> (u32, usize) {
        let (symbol, len) = self.sets.locale.symbol_before(text, at);
        (self.alphabet.letter(symbol), len)
    }

    fn end_letter(&self) -> u32 {
        self.alphabet.low[usize::from(self.terminator)]
    }

    /// Follows known transitions without flags for as long as there are any.
    #[inline(always)]
    fn glide(&self, table: &[Transition], text: &[u8], row: &mut Transition, at: &mut usize) {
        let bytes_are_chars = self.sets.locale == Locale::C;
        while let Some(&byte) = text.get(*at) {
            let (letter, len) = match byte.is_ascii() || bytes_are_chars {
                true => (self.alphabet.low[usize::from(byte)], 1),
                false => self.letter_at(text, *at),
            };
            let next = table[*row as usize + letter as usize];
            if next > ROW {
                return;
            }
            *row = next;
            *at += len;
        }
    }
}

impl Cache {
    fn new(dfa: &LazyDfa) -> Self {
        Self {
            table: Vec::new(),
            states: States::default(),
            initial: [UNKNOWN; _],
            size: 0,
            resets: 0,
            stepper: Stepper::new(&dfa.nfa),
        }
    }

    /// The row of the state in which to start reading `text` at `at`.
    #[inline(always)]
    fn begin(&mut self, dfa: &LazyDfa, text: &[u8], at: usize) -> Transition {
        let before = match at {
            0 => Side::Edge,
            _ => dfa.alphabet.letters[dfa.letter_before(text, at).0 as usize].side,
        };
        if self.initial[before as usize] == UNKNOWN {
            self.initial[before as usize] = self.row(dfa, &self.stepper.initial(&dfa.nfa, before));
        }
        self.initial[before as usize]
    }

    #[inline(always)]
    fn step(&mut self, dfa: &LazyDfa, row: Transition, letter: u32) -> Transition {
        match self.table[row as usize + letter as usize] {
            UNKNOWN => self.learn(dfa, row, letter as usize),
            known => known,
        }
    }

    /// Works out and records the transition from `row` on the letter of this `index`.
    #[cold]
    fn learn(&mut self, dfa: &LazyDfa, mut row: Transition, index: usize) -> Transition {
        let (stride, letter) = (dfa.alphabet.letters.len(), dfa.alphabet.letters[index]);
        if self.size > CACHE_SIZE {
            let states = std::mem::take(&mut self.states);
            self.table.clear();
            self.initial = [UNKNOWN; _];
            self.size = 0;
            self.resets += 1;
            row = self.row(dfa, states.get(row as usize / stride));
        }
        let state = self.states.get(row as usize / stride);
        let verdict = self.stepper.prepare(&dfa.nfa, state, letter.side);
        let mut next = if letter.side == Side::Edge {
            self.begin(dfa, &[], 0)
        } else {
            let number = self.states.number(self.stepper.read(&dfa.nfa, &dfa.sets, letter));
            self.row_of(dfa, number) | if self.stepper.is_dead() { DEAD } else { 0 }
        };
        if verdict != Verdict::Miss {
            next |= MATCHED;
        }
        self.table[row as usize + index] = next;
        next
    }

    fn row(&mut self, dfa: &LazyDfa, state: &State) -> Transition {
        let number = self.states.number(state);
        self.row_of(dfa, number)
    }

    /// The row of a state, which is added if the state is new.
    fn row_of(&mut self, dfa: &LazyDfa, number: usize) -> Transition {
        /// What a state costs beside its row and its threads.
        const OVERHEAD: usize = 64;
        let stride = dfa.alphabet.letters.len();
        if number * stride == self.table.len() {
            self.table.resize(self.table.len() + stride, UNKNOWN);
            self.size += OVERHEAD + size_of::<u32>() * (stride + self.states.get(number).len());
        }
        (number * stride) as Transition
    }
}

/// What earlier searches for a longest match in one line have learnt.
///
/// A search reads on past its last match until no longer one is possible, which for `a|a.*b` is the
/// end of the line. Doing so from every start would take quadratic time. But the next search starts
/// after that last match, so if it comes to an offset in a state that an earlier search had there,
/// it will find no further match either, and can stop.
#[derive(Default)]
pub(super) struct DeadEnds {
    /// Offsets, each with the row of a state. Only one offset in [`Self::SPACING`] is recorded.
    seen: FxHashSet<(usize, Transition)>,
    /// The cache's count of resets at the time of those rows.
    resets: u64,
}

impl DeadEnds {
    const SPACING: usize = if cfg!(test) { 2 } else { 256 };
    const MAX_LEN: usize = 1 << 20;

    /// The first offset after `at` at which states are recorded.
    fn checkpoint_after(at: usize) -> usize {
        (at + 1).next_multiple_of(Self::SPACING)
    }

    /// Records a state at an offset, and returns whether an earlier search had it there.
    #[cold]
    fn revisits(&mut self, cache: &Cache, at: usize, row: Transition) -> bool {
        if self.resets != cache.resets || self.seen.len() == Self::MAX_LEN {
            self.seen.clear();
            self.resets = cache.resets;
        }
        !self.seen.insert((at, row))
    }
}

/// A lazy DFA, with the states that this thread has made.
pub(in crate::pattern) struct Session<'a> {
    dfa: &'a LazyDfa,
    cache: PoolGuard<'a, Option<Cache>, fn() -> Option<Cache>>,
}

impl Session<'_> {
    #[inline]
    fn parts(&mut self) -> (&LazyDfa, &mut Cache) {
        (self.dfa, self.cache.get_or_insert_with(|| Cache::new(self.dfa)))
    }

    /// For [`Goal::Presence`]: the end of some match in the first line that has one from `at` on.
    /// The last line of `text` has no terminator.
    pub fn find(&mut self, text: &[u8], mut at: usize) -> Option<usize> {
        let (dfa, cache) = self.parts();
        let mut row = cache.begin(dfa, text, at);
        loop {
            dfa.glide(&cache.table, text, &mut row, &mut at);
            if at == text.len() {
                return (cache.step(dfa, row, dfa.end_letter()) & MATCHED != 0).then_some(at);
            }
            let (letter, len) = dfa.letter_at(text, at);
            row = cache.step(dfa, row, letter);
            if row & MATCHED != 0 {
                return Some(at);
            }
            at += len;
            if row & DEAD != 0 {
                at += memchr(dfa.terminator, &text[at..])? + 1;
                row = cache.begin(dfa, &[], 0);
            }
        }
    }

    /// For [`Goal::Starts`]: sets a bit for each position before the end where a match starts.
    pub fn mark_starts(&mut self, line: &[u8], marks: &mut [u64]) {
        let (dfa, cache) = self.parts();
        let (mut next, mut at) = (cache.begin(dfa, &[], 0), line.len());
        while next & DEAD == 0 {
            let (letter, len) =
                if at == 0 { (dfa.end_letter(), 0) } else { dfa.letter_before(line, at) };
            next = cache.step(dfa, next & ROW, letter);
            if next & MATCHED != 0 && at < line.len() {
                marks[at / 64] |= 1 << (at % 64);
            }
            if at == 0 {
                break;
            }
            at -= len;
        }
    }

    /// For [`Goal::Ends`]: the end of the longest match that starts at `at`, or `at` if there is
    /// none, and how far the line had to be read to be sure of that.
    #[inline(always)]
    pub fn read_longest(&mut self, line: &[u8], mut at: usize) -> (usize, usize) {
        let (dfa, cache) = self.parts();
        let widest = if dfa.sets.locale == Locale::C { u8::MAX } else { 0x7f };
        let mut next = cache.begin(dfa, line, at);
        let mut end = at;
        while next & DEAD == 0 && at <= line.len() {
            let mut row = next & ROW;
            let (table, letters) = (&cache.table[..], &dfa.alphabet.low);
            let step = |row: Transition, at: usize| {
                let byte = *line.get(at).filter(|&&byte| byte <= widest)?;
                Some(table[(row + letters[usize::from(byte)]) as usize])
            };
            // Known steps over single bytes are taken with no branch on whether a match ends.
            let mut repeats = 0;
            while let Some(next) = step(row, at).filter(|next| next & DEAD == 0) {
                repeats = select_unpredictable(next & ROW == row, repeats + 1, 0);
                // In a long stay in one state, no step has to wait for the one before.
                while repeats >= LONG_STAY && step(row, at + 1) == Some(next) {
                    at += 1;
                }
                end = select_unpredictable(next & MATCHED != 0, at, end);
                row = next & ROW;
                at += 1;
            }
            let (letter, len) =
                if at == line.len() { (dfa.end_letter(), 1) } else { dfa.letter_at(line, at) };
            next = cache.step(dfa, row, letter);
            if next & MATCHED != 0 {
                end = at;
            }
            at += len;
        }
        (end, at)
    }

    /// For [`Goal::Ends`]: the end of the longest match that starts at `at`. Calls that share
    /// `dead_ends` must be on one line, and none may start inside the match of an earlier one.
    pub(super) fn longest(
        &mut self,
        line: &[u8],
        mut at: usize,
        dead_ends: &mut DeadEnds,
    ) -> Option<usize> {
        let (dfa, cache) = self.parts();
        let (mut next, mut end) = (cache.begin(dfa, line, at), None);
        let mut checkpoint = DeadEnds::checkpoint_after(at);
        while next & DEAD == 0 && at <= line.len() {
            if at >= checkpoint {
                if dead_ends.revisits(cache, at, next & ROW) {
                    break;
                }
                checkpoint = DeadEnds::checkpoint_after(at);
            }
            let (letter, len) =
                if at == line.len() { (dfa.end_letter(), 1) } else { dfa.letter_at(line, at) };
            next = cache.step(dfa, next & ROW, letter);
            if next & MATCHED != 0 {
                end = Some(at);
            }
            at += len;
        }
        end
    }
}
